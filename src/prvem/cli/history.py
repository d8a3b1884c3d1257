"""`--history`: a CSV file with a row for each time step, and its picture."""

import csv
import io
import math
from pathlib import Path
from typing import TYPE_CHECKING

from prvem.cli.readings import Readings, entries
from prvem.exceptions import InputError
from prvem.files import StrPath, atomic, read_text, write_text

if TYPE_CHECKING:
    from prvem import Solution


def _line(cells: list[str] | list[float]) -> str:
    csv.writer(text := io.StringIO(), lineterminator="\n").writerow(cells)
    return text.getvalue()


class History:
    """A recorder of a run. It adds each row at once, and takes them up again on resuming."""

    def __init__(self, path: StrPath, readings: Readings) -> None:
        self.path, self.readings = Path(path), readings
        self.columns: list[tuple[str, str]] = []
        self.rows: list[list[float]] = []
        self._header: list[str] = []

    def complete(self, step: int) -> bool:
        """Whether the file has whole rows up to this step."""
        text = read_text(self.path) if self.path.exists() else ""
        try:
            self._header, *rows = [*csv.reader(io.StringIO(text[: text.rfind("\n") + 1]))] or [[]]
            self.rows = [[*map(float, row)] for row in [*filter(None, rows)][:step]]
        except (ValueError, csv.Error):
            raise self._foreign() from None
        if any(len(row) != len(self._header) for row in self.rows):
            raise self._foreign()
        return len(self.rows) == step

    def _foreign(self) -> InputError:
        return InputError(
            f"{self.path}: was changed, has other columns, or belongs to another run than the "
            "checkpoint; restore it and ask for the same quantities, or remove it to start again"
        )

    def write(self, step: int, flow: "Solution") -> None:
        """Add a step's row. The initial state has no pressure yet, and gets none."""
        found = self.readings.read(flow)
        cells = [("time", "", flow.time), ("kinetic_energy", "", found["kinetic_energy"])]
        cells += entries(found)
        row = [value for _, _, value in cells]
        if self.columns:
            self.rows.append(row)
            with self.path.open("a", encoding="utf-8", newline="") as file:
                file.write(_line(row))
            return
        self.columns = [(name, place) for name, place, _ in cells]
        header = [f"{name} {place}".strip() for name, place in self.columns]
        self.rows = self.rows[:step]
        if step and not (header == self._header and _agree(row, self.rows[-1])):
            raise self._foreign()
        write_text(self.path, "".join([_line(header), *map(_line, self.rows)]))

    def plot(self, path: StrPath) -> None:
        """A panel for each kind of quantity, with a line for each part or probe."""
        from matplotlib.figure import Figure

        times, *series = zip(*self.rows, strict=True)
        names = [*dict.fromkeys(name for name, _ in self.columns[1:])]
        figure = Figure(figsize=(8, 0.6 + 1.8 * len(names)), layout="constrained")
        panels = figure.subplots(len(names), sharex=True, squeeze=False)[:, 0]
        for axes, name in zip(panels, names, strict=True):
            own = [
                (at, y) for (n, at), y in zip(self.columns[1:], series, strict=True) if n == name
            ]
            lines = [axes.plot(times, y, marker="." * (len(times) < 50))[0] for _, y in own]
            axes.set_ylabel(name.replace("_", " "))
            axes.grid(alpha=0.3)
            if own[0][0]:
                places = [place for place, _ in own]
                legend = axes.legend(lines, places, loc="upper left", bbox_to_anchor=(1, 1))
                for label in legend.get_texts():
                    label.set_parse_math(False)
        panels[-1].set_xlabel("time")
        with atomic(path) as scratch:
            figure.savefig(scratch, dpi=130)


def _agree(row: list[float], stored: list[float]) -> bool:
    tolerance = 1e-9 * max(map(abs, row))
    return all(math.isclose(a, b, abs_tol=tolerance) for a, b in zip(row, stored, strict=True))
