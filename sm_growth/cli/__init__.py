"""The ``sm-growth`` command: a first look at a file, with no script."""

from __future__ import annotations

import io
import os
import re
import sys
import warnings
from collections.abc import Sequence
from typing import Any

from .arguments import build_parser
from .demo import demo
from .fit import fit_file


def _say(kind: str, message: Any) -> None:
    print(f"sm-growth: {kind}: {' '.join(str(message).split())}", file=sys.stderr)


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status: 2 for a mistake in the call or the data."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(
            errors="backslashreplace"
        )  # a label may not fit the console's code page
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)

            def warned() -> list[str]:
                return list(dict.fromkeys(_in_flags(str(each.message)) for each in caught))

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
        _say("error", _in_flags(str(error)))
        return 2
    return 0


def _in_flags(message: str) -> str:
    """The library's messages name keywords; a user of the command needs the flags."""
    flags = {
        "dayfirst=True": "--dayfirst",
        "dayfirst=False": "--monthfirst",
        "decimal='.'": "--decimal .",
        "decimal=','": "--decimal ,",
        "time_at_large=": "--time-at-large",
        "release_time=": "--release-time",
        "recapture_time=": "--recapture-time",
        "sampling='length_stratified'": "--sampling length_stratified",
        "sampling_weights=": "--sampling-weights ",
        "freq_weights=": "--freq-weights ",
        "min_length=": "--min-length ",
        "max_length=": "--max-length ",
        "time_unit=": "--time-unit ",
        "header=": "--header ",
        "sheet=": "--sheet ",
        "priors=": "--prior",
        "fixed=": "--fixed",
        "response='increment'": "--response increment",
        "conf_int(method='profile')": "--profile",
    }
    for keyword, flag in flags.items():
        message = message.replace(keyword, flag)
    message = re.sub(r"(--(?!decimal)[a-z-]+) ([.,)]? )", r"\1\2", message + " ").strip()
    before, found, _ = message.partition(" Other columns act on a parameter")
    return f"{before} For groups, use --by COLUMN." if found else message
