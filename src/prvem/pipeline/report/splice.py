"""Putting our figures and table into a working copy of the authors' source, label by label."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from prvem.exceptions import InputError
from prvem.pipeline.report.tex import uncommented

_INPUT = re.compile(r"\\(?:input|include)\s*\{([^{}]+)\}|\\input\s+([^\s{}\\]+)")
_GRAPHIC = re.compile(r"\\includegraphics\*?\s*(?:\[[^\]]*\])?\s*\{([^{}]+)\}")
_INLINE = r"\\begin\{(tikzpicture|tabular)\}.*?\\end\{\3\}"
_PIECE = re.compile(rf"{_INPUT.pattern}|{_INLINE}|{_GRAPHIC.pattern}", re.DOTALL)
_FLOAT = re.compile(r"\\begin\{(figure\*?|table\*?)\}.*?\\end\{\1\}", re.DOTALL)
_LABEL = re.compile(r"\\label\s*\{([^{}]*)\}")
_PLOT = re.compile(r"\\begin\{(?:loglog|semilog[xy])?axis\}")
_PICTURE_SUFFIXES = (".tex", "", ".pdf", ".png", ".jpg", ".eps")
_VISCOSITY = re.compile(r"nu=(\d+(?:\.\d+)?(?:e-?\d+)?)")


@dataclass(frozen=True)
class Replacement:
    """The files for a float's pictures or table, in order, and for its legend if it has one.

    `viscosities` are those of `files`, where the source's file names can decide the order.
    """

    files: Sequence[str]
    legend: str = ""
    viscosities: Sequence[float] = ()


def _read(path: Path) -> str:
    return path.read_bytes().decode("latin-1")  # any encoding survives the way back


def _write(path: Path, text: str) -> None:
    path.write_bytes(text.encode("latin-1"))


def find_main(copy: Path) -> Path:
    """The .tex file that is the paper."""
    texts = {p: uncommented(_read(p)) for p in sorted(copy.rglob("*.[tT][eE][xX]")) if p.is_file()}
    mains = [
        path
        for path, text in texts.items()
        if re.search(r"\\documentclass\s*(\[[^\]]*\])?\s*\{(?!standalone)", text)
    ]
    if len(mains) > 1:
        mains = [path for path in mains if "fig:meshes" in texts[path]] or mains
    if len(mains) != 1:
        names = ", ".join(path.relative_to(copy).as_posix() for path in mains) or "none"
        raise InputError(rf"expected one .tex file with \documentclass, but found: {names}")
    return mains[0]


def _file(name: str, main: Path, copy: Path, suffixes: Sequence[str] = (".tex", "")) -> Path | None:
    name = name.strip().strip('"')
    paths = ((main.parent / f"{name}{suffix}").resolve() for suffix in suffixes)
    return next((p for p in paths if p.is_relative_to(copy.resolve()) and p.is_file()), None)


def _reachable(main: Path, copy: Path) -> list[Path]:
    """The main file and all that it inputs, at any depth."""
    files = [main.resolve()]
    for path in files:
        for match in _INPUT.finditer(uncommented(_read(path))):
            if (found := _file(match[1] or match[2], main, copy)) and found not in files:
                files.append(found)
    return files


def _name(piece: re.Match[str]) -> str:
    return piece[1] or piece[2] or piece[4] or ""


def _pairs(
    label: str, pieces: list[re.Match[str]], ours: Replacement
) -> list[tuple[re.Match[str], str]]:
    """Each piece of a float with the file that takes its place."""
    legends = [piece for piece in pieces if ours.legend and "legend" in _name(piece).lower()]
    others = [piece for piece in pieces if piece not in legends]
    if len(others) != len(ours.files):
        kind = "table(s)" if label.startswith("tab") else "picture(s)"
        raise InputError(f"{label}: expected {len(ours.files)} {kind} in it, found {len(others)}")
    named = [float(found[1]) for piece in others if (found := _VISCOSITY.search(_name(piece)))]
    files = list(ours.files)
    if named and ours.viscosities:
        if sorted(named) != sorted(ours.viscosities):
            raise InputError(f"{label}: its plots are for nu = {named}, not {[*ours.viscosities]}")
        files = [files[ours.viscosities.index(nu)] for nu in named]
    return [*((piece, ours.legend) for piece in legends), *zip(others, files, strict=True)]


def _replace(label: str, ours: Replacement, main: Path, copy: Path) -> list[str]:
    """Replace the pieces of the float with this label; return the files that they named."""
    places = [
        (path, found)
        for path in _reachable(main, copy)
        for found in _FLOAT.finditer(uncommented(_read(path)))
        if label in map(str.strip, _LABEL.findall(found[0]))
    ]
    if len(places) != 1:
        how_many = "more than one" if places else "no"
        raise InputError(f"{how_many} figure or table has the label {label}")
    path, found = places[0]
    pairs = _pairs(label, list(_PIECE.finditer(found.string, *found.span())), ours)
    text = _read(path)
    for piece, file in sorted(pairs, key=lambda pair: -pair[0].start()):
        text = text[: piece.start()] + rf"\input{{{file}}}" + text[piece.end() :]
    _write(path, text)
    return [name for piece, _ in pairs if (name := _name(piece))]


def _refuse_leftovers(main: Path, copy: Path, replaced: set[Path]) -> list[str]:
    """Fail on a plot that is not ours; return notes on other pictures, which may be anything."""
    notes = []
    for path in _reachable(main, copy):
        text = uncommented(_read(path))
        for piece in _PIECE.finditer(text):
            file = _file(_name(piece), main, copy, _PICTURE_SUFFIXES) if _name(piece) else None
            floats = (f[0] for f in _FLOAT.finditer(text) if f.start() < piece.start() < f.end())
            labels = _LABEL.findall(around := next(floats, ""))
            place = ", ".join(labels) or path.name
            inside = uncommented(_read(file)) if file and around and not piece[4] else piece[0]
            if file in replaced or _PLOT.search(inside):
                raise InputError(f"{place}: holds a plot for which we have no replacement")
            if piece[4]:
                notes.append(f"{place}: the picture {piece[4]} is the authors' own")
    return notes


def splice(main: Path, copy: Path, replacements: Mapping[str, Replacement]) -> list[str]:
    """Edit the working copy and return notes for the user.

    Our files must not be in the copy yet. The authors' replaced files are deleted from it.
    """
    names = [
        name for label, ours in replacements.items() for name in _replace(label, ours, main, copy)
    ]
    replaced = {file for name in names if (file := _file(name, main, copy, _PICTURE_SUFFIXES))}
    notes = _refuse_leftovers(main, copy, replaced)
    for file in replaced:
        file.unlink()
    return notes


def source_text(main: Path, copy: Path) -> str:
    """All of the document's text, without comments."""
    return "\n".join(uncommented(_read(path)) for path in _reachable(main, copy))


def mark_as_rebuilt(main: Path) -> None:
    """Put a notice in place of the day of compilation, which would differ from run to run."""
    notice = r"\\date{rebuilt by prvem from computed results}"
    _write(main, re.sub(r"\\date\s*\{\s*\\today\s*\}", notice, _read(main)))
