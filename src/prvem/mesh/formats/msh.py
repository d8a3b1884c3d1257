"""Three formats share the suffix .msh; the content tells them apart."""

import re

from prvem.exceptions import InputError
from prvem.mesh.formats import freefem, fvca6, gmsh
from prvem.mesh.formats.elements import AnyDraft
from prvem.mesh.formats.gmsh_writing import write
from prvem.mesh.formats.streams import as_utf8, text_of, without_comments

__all__ = ["read", "write"]


def read(data: bytes) -> AnyDraft:
    data = as_utf8(data)
    if b"$MeshFormat" in data or b"$NOD" in data:
        return gmsh.read(data)
    start = without_comments(text_of(data[:10_000]))
    if start.lstrip().startswith("("):
        raise InputError("this is not a Gmsh file but Fluent's; convert it with fluentMeshToFoam")
    if re.search(rb"(?i)(volumes?|faces?)[ \t]*-+>", data):
        return fvca6.read(data)
    if re.match(r"\s*[0-9]+\s+[0-9]+\s+[0-9]+\s", start):
        return freefem.read(data)
    raise InputError("the file is truncated, or is none of Gmsh's, FreeFem's and FVCA6's .msh")
