"""Text formats as meshio needs them, where it would fail or else misread without a word.

Each function gives the text to read, and the names of the labels that meshio would lose.
"""

import re
from collections.abc import Callable

from prvem.exceptions import InputError

Prepared = tuple[str, dict[int, list[str]]]

_NETGEN_SECTION = re.compile(r"^([a-z]\w*)[ \t]*\n((?:[^a-z\n].*\n|\n)*)", re.MULTILINE)
_NETGEN_KEPT = re.compile(
    r"mesh3d|dimension|points|(surface|volume)elements\w*|edgesegments(gi2?)?"
)


def _unchanged(text: str) -> Prepared:
    return text, {}


def _abaqus(text: str) -> Prepared:
    parts = len(re.findall(r"(?im)^\s*\*node\s*(?:,|$)", text))
    if parts > 1 or re.search(r"(?im)^\s*\*(include|instance.*\n\s*[-+.\d])", text):
        raise InputError("only one *NODE block is read, without *INCLUDE or a moved *INSTANCE")
    return re.sub(r"(?i)(type\s*=\s*)(?:CPE|CAX|DC2D)([34])\w*", r"\1CPS\2", text), {}


def _dolfin(text: str) -> Prepared:
    if "<!ENTITY" in text:
        raise InputError("XML entity definitions are not allowed")
    return re.sub(r"<\?xml[^>]*\?>", "", text, count=1), {}  # its encoding no longer holds


def _mdpa(text: str) -> Prepared:
    begun, ended = (sorted(re.findall(rf"(?m)^\s*{word} (\w+)", text)) for word in ("Begin", "End"))
    if begun != ended:
        raise InputError("a block lacks its End: the file is truncated or damaged")
    return text, {}


def _permas(text: str) -> Prepared:
    if "$FIN" not in text.upper():
        raise InputError("$FIN is missing: the file is truncated")
    return text, {}


def _nastran(text: str) -> Prepared:
    return text if "BEGIN BULK" in text else "BEGIN BULK\n" + text, {}


def _netgen(text: str) -> Prepared:
    """Without the sections that meshio does not know. Several labels may share a name."""
    text, end, _ = text.partition("endmesh")
    sections = dict(_NETGEN_SECTION.findall(text))

    def rows(name: str) -> list[list[str]]:
        lines = sections.get(name, "").split("\n")[1:]
        return [line.split() for line in lines if line.strip() and not line.startswith("#")]

    names = {int(row[0]): [" ".join(row[1:])] for row in rows("bcnames") if row[1:]}
    if "edgesegmentsgi3" in sections and sections["dimension"].split()[0] == "2":
        # The recent layout: two vertices first, and last the row of the edge's descriptor.
        edges = [f"{int(row[-1]) + 1} 0 {row[0]} {row[1]}\n" for row in rows("edgesegmentsgi3")]
        sections["edgesegments"] = f"{len(edges)}\n{''.join(edges)}"
        names = {
            n: [" ".join(row[8:])] for n, row in enumerate(rows("edgedescriptors"), 1) if row[8:]
        }
    kept = (f"{name}\n{body}" for name, body in sections.items() if _NETGEN_KEPT.fullmatch(name))
    return "".join(kept) + end, names


def _su2(text: str) -> Prepared:
    """meshio keeps only the markers that are numbers."""
    if re.search(r"(?m)^\s*NZONE\s*=\s*(?!1\b)\d", text):
        raise InputError("a mesh of several zones is not read")
    names: dict[int, list[str]] = {}

    def numbered(marker: re.Match[str]) -> str:
        names[len(names) + 1] = [marker[1].strip()]
        return f"MARKER_TAG= {len(names)}"

    return re.sub(r"MARKER_TAG\s*=(.*)", numbered, text), names


def _tecplot(text: str) -> Prepared:
    if len(re.findall(r"(?im)^\s*zone\b", text)) > 1:
        raise InputError("a mesh of several zones is not read")
    return text, {}


PREPARED: dict[str, Callable[[str], Prepared]] = {
    "abaqus": _abaqus,
    "avsucd": _unchanged,
    "dolfin": _dolfin,
    "mdpa": _mdpa,
    "nastran": _nastran,
    "netgen": _netgen,
    "permas": _permas,
    "su2": _su2,
    "tecplot": _tecplot,
}
