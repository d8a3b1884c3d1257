"""Flows as files for ParaView."""

import numpy as np

from prvem.arrays import Floats
from prvem.element import simplex
from prvem.files import StrPath, check_output
from prvem.mesh.formats import write_mesh
from prvem.solution.flow import Flow
from prvem.solution.stream import stream_of
from prvem.solution.walls import Walls
from prvem.spaces.space import Space


def _at_vertices(space: Space, pieces: Floats, degree: int) -> Floats:
    """A piecewise polynomial's values (V, components), averaged over the simplices."""
    values = pieces @ simplex.basis(degree, simplex.corners(space.d)).T
    corners, count = space.submesh.simplices.ravel(), len(space.mesh.vertices)
    sums = [np.bincount(corners, part.ravel())[:count] for part in values.swapaxes(0, 1)]
    return np.transpose(sums / np.bincount(corners)[:count])


def _cell_means(space: Space, pieces: Floats) -> Floats:
    submesh = space.submesh
    sums = [np.bincount(submesh.cells, part * submesh.volumes) for part in pieces[:, :, 0].T]
    return np.transpose(sums / space.volumes)


def _in_space(vectors: Floats) -> Floats:
    return np.pad(vectors, ((0, 0), (0, 3 - vectors.shape[1])))


def save(flow: Flow, path: StrPath, shares: Floats | None = None) -> None:
    """The cells' means, and values at the vertices: u_h itself if it has any, else averages."""
    check_output(path, [".vtu"])
    space, count = flow.space, len(flow.space.mesh.vertices)
    velocity, degree = flow.velocity_pieces("projection")
    at_vertices = (
        space.nodal(flow.state.velocity[0])[:count]
        if len(space.skeleton.ends)
        else _at_vertices(space, velocity, degree)
    )
    points = {"velocity": _in_space(at_vertices)}
    cells = {"velocity": _in_space(_cell_means(space, velocity))}
    fields = {"pressure": flow.pressure_pieces, "vorticity": flow.vorticity_pieces}
    for name, pieces in fields.items():
        points[name], cells[name] = (
            _at_vertices(space, pieces, degree - 1),
            _cell_means(space, pieces),
        )
    if space.d == 2 and not (stream := stream_of(flow)).source:
        points["stream_function"] = _at_vertices(space, stream.pieces, stream.degree)
    points["wall_shear"] = _in_space(Walls(flow).shear_at_vertices())
    cells["kinetic_energy"] = (flow.polynomials[0] ** 2).sum(axis=(1, 2)) / 2
    if shares is not None:
        cells["velocity_estimate"] = shares
    write_mesh(path, space.mesh, _plain(points), _plain(cells))


def _plain(data: dict[str, Floats]) -> dict[str, Floats]:
    return {name: row[:, 0] if row.shape[1:] == (1,) else row for name, row in data.items()}
