"""The `prvem` command."""

import argparse
import io
import re
import sys
import warnings
from collections.abc import Sequence
from typing import Any, NoReturn

from prvem.cli import mesh, reproduce, solve
from prvem.exceptions import MeshWarning, PrvemError, ResolutionWarning, ToleranceWarning


class _Parser(argparse.ArgumentParser):
    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._negative_number_matcher = re.compile(r"-\.?\d")  # else -1e-4 is taken for a flag

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message} (see {self.prog} --help)\n")


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *arguments: Any, **options: Any) -> None:
        from importlib.metadata import version

        print(f"prvem {version('prvem')}")
        parser.exit()


def _say(kind: str, message: object) -> None:
    print(f"prvem: {kind}: {' '.join(str(message).splitlines())}", file=sys.stderr)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status. Expected failures take one line on stderr."""
    parser = _Parser(
        prog="prvem", description="Pressure-robust virtual elements on polygons and polyhedra."
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for module in (solve, mesh, reproduce):
        module.register(commands)
    options = parser.parse_args(arguments)
    if isinstance(sys.stdout, io.TextIOWrapper):  # a name may not fit the terminal's encoding
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings(action="always", category=MeshWarning):
            warnings.simplefilter("always", ResolutionWarning)
            warnings.simplefilter("always", ToleranceWarning)
            warnings.showwarning = lambda message, *_, **__: _say("warning", message)
            return options.run(options) or 0
    except PrvemError as error:
        _say("error", error)
    except OSError as error:
        _say("error", f"{error.filename}: {error.strerror}" if error.filename else error)
    except MemoryError:
        _say("error", "out of memory; use a coarser mesh or a lower order")
    except KeyboardInterrupt:
        _say("error", "interrupted")
        return 130
    return 1
