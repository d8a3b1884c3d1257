"""The contestants. Each module solves the flow of its dimension for ν = 1 with three functions:

prepare(case)     the mesh and the problem's data; not timed
solve(prepared)   spaces, assembly and the linear solve; timed
assess(solution)  the count of unknowns, ‖∇(u - u_h)‖ and ‖p - p_h‖; not timed
"""

from importlib.util import find_spec
from typing import NamedTuple


class Contestant(NamedTuple):
    """A module of this package, the library that it imports, and its meshes at equal unknowns."""

    module: str
    library: str
    families: tuple[str, ...] = ()
    max_level: int = 0

    @property
    def installed(self) -> bool:
        return find_spec(self.library) is not None


CONTESTANTS = {
    "prvem": Contestant("with_prvem", "prvem", ("paper", "voronoi"), 8),
    "prvem-hho": Contestant("with_prvem_hho", "prvem", ("paper",), 8),
    "ngsolve-th": Contestant("with_ngsolve_condensed", "ngsolve"),
    "ngsolve-hdiv": Contestant("with_ngsolve_hdiv", "ngsolve"),
    "ngsolve-3d": Contestant("with_ngsolve_3d", "ngsolve"),
    "ngsolve": Contestant("with_ngsolve", "ngsolve", ("triangles",), 6),
    "pypolydim": Contestant("with_pypolydim", "pypolydim", ("paper", "voronoi"), 5),
    "pypolydim-spsolve": Contestant("with_pypolydim_spsolve", "pypolydim", ("paper", "voronoi"), 5),
    "scikit-fem": Contestant("with_skfem", "skfem", ("squares",), 5),
}
PEERS = [name for name in CONTESTANTS if CONTESTANTS[name].families and "prvem" not in name]
