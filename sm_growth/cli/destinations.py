"""The files that the command writes: checked before the work, and written whole or not at all."""

import os
import secrets
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def _draft(path: str) -> Iterator[Path]:
    """A new file beside the one that the path leads to, which is removed unless it is moved."""
    draft = Path(os.path.realpath(path)).with_name(f".sm-growth-{secrets.token_hex(6)}")
    try:
        draft.touch(exist_ok=False)
        try:
            yield draft
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise ValueError(
            f"Cannot write {path!r}: {error.strerror}. Choose another path."
        ) from error


def _same(one: str, other: str) -> bool:
    if os.path.exists(one) and os.path.exists(other):
        return os.path.samefile(one, other)
    return os.path.realpath(one) == os.path.realpath(other)


def check_outputs(outputs: Mapping[str, str | None], inputs: list[str | None]) -> None:
    """``outputs`` are the paths by what they are for. None stands for one that is not given."""
    taken = {os.path.expanduser(path): "input" for path in inputs if path}
    for purpose, path in outputs.items():
        if path is None:
            continue
        for other, role in taken.items():
            if _same(path, other):
                raise ValueError(
                    f"--{purpose} {path!r} would replace the {role}, {other!r}. Choose another."
                )
        taken[path] = purpose
        if not Path(path).parent.is_dir():
            raise ValueError(f"There is no folder {str(Path(path).parent)!r} for the {purpose}.")
        with _draft(path):
            if Path(path).exists() and not (Path(path).is_file() and os.access(path, os.W_OK)):
                raise OSError(0, "it is a folder, a device or a protected file")


def write_whole(path: str, content: bytes) -> None:
    with _draft(path) as draft:
        draft.write_bytes(content)
        if os.path.exists(path):
            shutil.copymode(path, draft)
        draft.replace(os.path.realpath(path))
