"""The contestants. Each module solves the vorticity problem for ν = 1 with three functions:

prepare(case)     the mesh and the problem's data; not timed
solve(prepared)   spaces, assembly and the linear solve; timed
assess(solution)  the count of unknowns, ‖∇(u - u_h)‖ and ‖p - p_h‖; not timed
"""

from importlib.util import find_spec
from typing import NamedTuple


class Contestant(NamedTuple):
    """A module of this package, the library that it imports, and what it runs on."""

    module: str
    library: str
    families: tuple[str, ...]
    max_level: int

    @property
    def installed(self) -> bool:
        return find_spec(self.library) is not None


CONTESTANTS = {
    "prvem": Contestant("with_prvem", "prvem", ("paper", "voronoi"), 8),
    "ngsolve": Contestant("with_ngsolve", "ngsolve", ("triangles",), 6),
    "pypolydim": Contestant("with_pypolydim", "pypolydim", ("paper", "voronoi"), 5),
    "pypolydim-spsolve": Contestant("with_pypolydim_spsolve", "pypolydim", ("paper", "voronoi"), 5),
    "scikit-fem": Contestant("with_skfem", "skfem", ("squares",), 5),
}
PEERS = [name for name in CONTESTANTS if name != "prvem"]
