"""A time series for ParaView."""

from collections.abc import Callable
from pathlib import Path
from xml.sax.saxutils import quoteattr

from prvem.files import write_text
from prvem.solution.export import save
from prvem.solution.flow import Flow


class Frames:
    """NAME.pvd, and the frames in the folder NAME-frames.

    They are the initial state, each `every`-th step, and the one that reaches the time `end`.
    `time_of` gives the time of a step that is done.
    """

    def __init__(self, path: Path, every: int, end: float, time_of: Callable[[int], float]) -> None:
        self.path, self.every, self.end, self.time_of = path, every, end, time_of

    def _name(self, step: int) -> str:
        return f"{self.path.stem}-frames/{step:06}.vtu"

    def complete(self, step: int) -> bool:
        """Whether all frames before this step exist."""
        return all(
            (self.path.parent / self._name(number)).exists()
            for number in range(0, step, self.every)
        )

    def write(self, step: int, flow: Flow) -> None:
        """Add this step's frame, if it has one."""
        if step % self.every and flow.state.time != self.end:
            return
        save(flow, self.path.parent / self._name(step))
        rows = [
            f'    <DataSet timestep="{self.time_of(n)!r}" file={quoteattr(self._name(n))}/>'
            for n in [*range(0, step, self.every), step]
        ]
        head = '<?xml version="1.0" encoding="UTF-8"?>\n<VTKFile type="Collection" version="0.1">'
        lines = [head, "  <Collection>", *rows, "  </Collection>", "</VTKFile>", ""]
        write_text(self.path, "\n".join(lines))
