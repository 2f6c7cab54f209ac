"""The Python that repeats what the command does, written down as it is done."""

from collections.abc import Callable
from typing import Any, TypeVar

Result = TypeVar("Result")
WIDTH = 84


class Script:
    def __init__(self) -> None:
        self.lines = ["import numpy as np", "import sm_growth as smg", ""]
        #: The variables of the script, each with the object that it holds.
        self._variables: dict[str, object] = {}

    def needs(self, statement: str) -> None:
        """Add an import, once."""
        if statement not in self.lines:
            self.lines.insert(
                1 if statement.startswith("import") else self.lines.index(""), statement
            )

    def name(self, variable: str, value: Result) -> Result:
        """From now on, write this object as the variable."""
        self._variables[variable] = value
        return value

    def _written(self, value: object) -> str:
        for variable, held in self._variables.items():
            if held is value:
                return variable
        if isinstance(value, dict):
            return f"{{{', '.join(f'{k!r}: {self._written(v)}' for k, v in value.items())}}}"
        return repr(value)

    def call(
        self,
        variable: str,
        spelt: str,
        function: Callable[..., Result],
        *args: Any,
        **keywords: Any,
    ) -> Result:
        """Call a function with the keywords that are not None, and write the call down."""
        keywords = {key: value for key, value in keywords.items() if value is not None}
        parts = [self._written(value) for value in args]
        parts += [f"{key}={self._written(value)}" for key, value in keywords.items()]
        line = f"{variable} = {spelt}({', '.join(parts)})"
        if len(line) > WIDTH:
            arguments = "".join(f"    {part},\n" for part in parts)
            line = f"{variable} = {spelt}(\n{arguments})"
        self.lines.append(line)
        return self.name(variable, function(*args, **keywords))

    def __str__(self) -> str:
        return "\n".join(self.lines)
