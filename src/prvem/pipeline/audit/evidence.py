"""The results that may be held against the paper: its problems, meshes, order and viscosities."""

import math
from collections.abc import Sequence

from prvem.element.names import is_hybrid
from prvem.pipeline.figures.layout import PAPER_MESHES, PAPER_ORDER, PAPER_VISCOSITIES, Sweep
from prvem.pipeline.figures.results import Result

LOAD_CONTROL = "load-degree-3"
COMPLEMENT_CONTROL = "l2-complement"


class Evidence:
    """Looks up computed values. A case counts if it is configured, not because a row exists."""

    def __init__(
        self, sweeps: Sequence[Sweep], results: Sequence[Result], controls: Sequence[Result]
    ) -> None:
        self._sweeps = {
            sweep.name: sweep
            for sweep in sweeps
            if sweep.order == PAPER_ORDER and set(sweep.meshes) & set(PAPER_MESHES)
        }
        self._rows = {
            (row.control, row.experiment, row.mesh, row.nu, row.method): row
            for row in (*results, *controls)
            if row.order == PAPER_ORDER
        }

    @property
    def rows(self) -> list[Result]:
        """The results and controls at the paper's order."""
        return list(self._rows.values())

    def absence(self, experiment: str, mesh: str, nu: float, method: str) -> str:
        """Why a case of the paper was not run, or the empty string if it was."""
        sweep = self._sweeps.get(experiment)
        if sweep and not sweep.as_published:
            return f"the experiment {experiment} does not use the built-in problem of that name"
        if sweep and mesh in sweep.meshes and nu in sweep.viscosities and method in sweep.methods:
            return ""
        return "not in this configuration"

    def value(
        self, experiment: str, mesh: str, nu: float, method: str, quantity: str, control: str = ""
    ) -> float:
        """A cell of errors.csv or controls.csv; nan, which passes no test, if it is missing."""
        row = self._rows.get((control, experiment, mesh, nu, method))
        value = getattr(row, quantity, None)
        return math.nan if value is None else value

    def methods(self, experiment: str) -> list[str]:
        """The virtual element methods that an experiment was run with."""
        methods = self._sweeps[experiment].methods if experiment in self._sweeps else []
        return [method for method in methods if not is_hybrid(method)]

    def meshes(self, experiment: str, nu: float, method: str) -> list[str]:
        """The paper's meshes on which a case was run, from coarse to fine."""
        return [mesh for mesh in PAPER_MESHES if not self.absence(experiment, mesh, nu, method)]

    def viscosities(self, experiment: str, mesh: str, method: str) -> list[float]:
        """The paper's viscosities at which a case was run, from large to small."""
        published = PAPER_VISCOSITIES[experiment]
        return [nu for nu in published if not self.absence(experiment, mesh, nu, method)]

    def follows_previous_level(self, experiment: str, mesh: str) -> bool:
        """Whether the rate on `mesh` is taken against the level before, as in the paper."""
        meshes = self._sweeps[experiment].meshes
        before = dict(zip(meshes[1:], meshes, strict=False)).get(mesh)
        return before == PAPER_MESHES[PAPER_MESHES.index(mesh) - 1]
