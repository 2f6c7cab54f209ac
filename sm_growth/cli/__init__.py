"""The ``sm-growth`` command: a first look at a file, with no script."""

import io
import os
import sys
import warnings
from collections.abc import Sequence

from .arguments import build_parser
from .demo import demo
from .fit import fit_file
from .output import in_flags
from .where import rows_where

__all__ = ["main", "rows_where"]


def _say(kind: str, message: object) -> None:
    print(f"sm-growth: {kind}: {' '.join(str(message).split())}", file=sys.stderr)


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status: 2 for a mistake in the call or the data."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A label may not fit the console's code page.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)

            def warned() -> list[str]:
                return list(dict.fromkeys(in_flags(str(each.message)) for each in caught))

            try:
                options = build_parser().parse_args(argv)
                output = demo() if options.command == "demo" else fit_file(options, warned)
            finally:  # a warning may explain the error that follows it
                for message in warned():
                    _say("warning", message)
        print(output, flush=True)
    except BrokenPipeError:  # as after `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except KeyboardInterrupt:
        _say("stopped", "interrupted")
        return 130
    except OSError as error:
        _say("error", f"{error.filename}: {error.strerror}" if error.filename else error)
        return 2
    except (ValueError, TypeError, ImportError) as error:
        _say("error", in_flags(str(error)))
        return 2
    except MemoryError:
        _say("error", "There is not enough memory. Use a file with fewer rows or columns.")
        return 2
    except Exception as error:
        _say("error", f"sm_growth failed, please report it: {type(error).__name__}: {error}")
        return 1
    return 0
