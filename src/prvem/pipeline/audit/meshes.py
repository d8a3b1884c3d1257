"""The verdict on a printed mesh."""

import numpy as np

from prvem.mesh import Mesh
from prvem.pipeline.audit.records import MATCH, MISMATCH, Entry

SOURCE = "Figure 6.1"
TOLERANCE = 5e-7  # six decimals


def _size(mesh: Mesh) -> str:
    return f"{len(mesh.vertices)} vertices, {len(mesh.edges)} edges"


def audit_mesh(name: str, printed: Mesh, computed: Mesh) -> Entry:
    """The same edges between the same vertex numbers, and the coordinates to six decimals."""
    distance, note = None, ""
    if printed.vertices.shape != computed.vertices.shape:
        note = "the numbers of vertices differ"
    else:
        distances = np.abs(computed.vertices - printed.vertices).max(axis=1)
        distance = float(distances.max())
        odd = set(map(tuple, printed.edges.tolist())) ^ set(map(tuple, computed.edges.tolist()))
        if odd:
            note = f"only one of the meshes has the edge {min(odd)}"
        elif not distance <= TOLERANCE:
            note = f"vertex {distances.argmax()} is not where it is printed"
    sizes = _size(printed), _size(computed)
    verdict = MISMATCH if note else MATCH
    return Entry(SOURCE, "", name, None, "", "mesh", *sizes, distance, TOLERANCE, verdict, note)
