"""Flows as files for ParaView."""

from pathlib import Path
from xml.sax.saxutils import quoteattr

import numpy as np

from prvem.arrays import Floats
from prvem.element import simplex
from prvem.files import StrPath, check_output, write_text
from prvem.mesh.formats import write_mesh
from prvem.solution.flow import Flow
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


def save(flow: Flow, path: StrPath) -> None:
    """The cells' means, and values at the vertices: u_h itself if it has any, else averages."""
    check_output(path, [".vtu"])
    space, count = flow.space, len(flow.space.mesh.vertices)
    velocity, degree = flow.velocity_pieces("projection")
    at_vertices = (
        space.nodal(flow.state.velocity[0])[:count]
        if len(space.skeleton.ends)
        else _at_vertices(space, velocity, degree)
    )
    write_mesh(
        path,
        space.mesh,
        point_data={
            "velocity": _in_space(at_vertices),
            "pressure": _at_vertices(space, flow.pressure_pieces, degree - 1)[:, 0],
        },
        cell_data={
            "velocity": _in_space(_cell_means(space, velocity)),
            "pressure": flow.state.pressure[0],
        },
    )


class Frames:
    """The files of a ParaView time series: NAME.pvd, and the frames in the folder NAME-frames.

    They are the initial state, each `every`-th of the `steps` up to the time `end`, and the last.
    """

    def __init__(self, path: Path, every: int, steps: int, end: float) -> None:
        self.path, self.every, self.steps, self.end = path, every, steps, end

    def _until(self, step: int) -> list[tuple[float, Path]]:
        numbers = sorted({*range(0, step + 1, self.every), *([step] if step == self.steps else [])})
        folder = self.path.with_name(f"{self.path.stem}-frames")
        return [(self.end * number / self.steps, folder / f"{number:06}.vtu") for number in numbers]

    def complete(self, step: int) -> bool:
        """Whether all frames up to this step exist."""
        return all(file.exists() for _, file in self._until(step))

    def write(self, step: int, flow: Flow) -> None:
        """Add this step's frame, if it has one."""
        if step % self.every and step != self.steps:
            return
        frames = self._until(step)
        save(flow, frames[-1][1])
        rows = [
            f'    <DataSet timestep="{time!r}" file={quoteattr(name)}/>'
            for time, file in frames
            for name in [file.relative_to(self.path.parent).as_posix()]
        ]
        head = '<?xml version="1.0" encoding="UTF-8"?>\n<VTKFile type="Collection" version="0.1">'
        lines = [head, "  <Collection>", *rows, "  </Collection>", "</VTKFile>", ""]
        write_text(self.path, "\n".join(lines))
