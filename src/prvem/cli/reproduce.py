"""`prvem reproduce`: the packaged pipeline, with no checkout."""

import argparse
import os
import re
import sys
from itertools import takewhile
from pathlib import Path

from prvem.exceptions import InputError

_JOB_COUNT = re.compile(r"-[a-z]*[jc](\d+|all|unlimited)?|--(jobs|cores|profile|executor)(=.*)?|-e")


def register(commands: argparse._SubParsersAction) -> None:
    parser = commands.add_parser(
        "reproduce",
        help="run the paper's pipeline in a folder",
        description="Run the paper's pipeline; the results go to DIR/results. "
        "For a first look, add --configfile config/quick.yaml.",
    )
    parser.add_argument("directory", metavar="DIR", help="the working folder; made if missing")
    parser.add_argument(
        "arguments",
        nargs=argparse.REMAINDER,
        help="passed to Snakemake; without -j, all cores are used",
    )
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> None:
    command = snakemake_command(Path(args.directory), args.arguments)
    os.execv(command[0], command)


def workflow_folder() -> Path:
    """The folder of the Snakefile: inside an installed wheel, or the checkout."""
    package = Path(__file__).resolve().parents[1]
    return package / "packaged" if (package / "packaged").is_dir() else package.parents[1]


def snakemake_command(directory: Path, arguments: list[str]) -> list[str]:
    if directory.exists() and not directory.is_dir():
        raise InputError(f"{directory}: is a file, not a folder")
    root = workflow_folder()
    arguments = [_anchored(word, root) for argument in arguments for word in _split(argument)]
    _check_config_files(arguments)
    cores = [] if any(map(_JOB_COUNT.fullmatch, arguments)) else ["--cores=all"]
    places = [f"--snakefile={root / 'Snakefile'}", f"--directory={directory.absolute()}"]
    return [sys.executable, "-P", "-m", "snakemake", *cores, *places, *arguments]


def _split(argument: str) -> list[str]:
    with_path = re.fullmatch(r"(--configfiles?|--config|--profile)=(.*)", argument)
    return list(with_path.groups()) if with_path else [argument]


def _anchored(argument: str, root: Path) -> str:
    """Keep the caller's paths valid in the working folder, and supply config/ and profiles/."""
    key, _, value = argument.partition("=")
    if key in ("source", "extensions") and value:
        return f"{key}={Path(value).expanduser().absolute()}"
    packaged = argument.startswith(("config/", "profiles/")) and (root / argument).exists()
    return str(root / argument) if packaged and not Path(argument).exists() else argument


def _check_config_files(arguments: list[str]) -> None:
    """Snakemake reads them before the Snakefile can, and answers a fault with a traceback."""
    from prvem.yamlfile import read_yaml

    for position, argument in enumerate(arguments):
        if argument in ("--configfile", "--configfiles"):
            for file in takewhile(lambda word: word[:1] != "-", arguments[position + 1 :]):
                read_yaml(file)
                if b"\0" in Path(file).read_bytes():
                    raise InputError(f"{file}: Snakemake cannot read UTF-16; save it as UTF-8")
