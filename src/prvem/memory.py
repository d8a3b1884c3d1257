"""How much memory and time a solve needs, from the size of its mesh. Imports nothing heavy."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from math import ceil, comb, log2
from typing import Any, NamedTuple

from prvem import machine
from prvem.element.names import is_hybrid
from prvem.exceptions import PrvemError
from prvem.mesh.names import approximate_counts, family_dimension

BASE_MB = 150
MARGIN = 1.25  # over the fit to measured peaks
UNSYMMETRIC_FACTORS = 2.5  # L and U, and the sums of matrices that they are made from
NEWTON_STEPS = 30
SECONDS_PER_MB = 0.05  # several times what is measured: a cluster kills a job that overruns
LARGE_MB = 400  # from which a solve gets a job of its own on a cluster

_REPETITIVE = ("paper", "squares", "triangles", "lsquares", "cubes", "tetrahedra", "octants")


class Counts(NamedTuple):
    """The size of a mesh."""

    vertices: int
    edges: int
    facets: int
    cells: int
    dimension: int
    repetitive: bool = False  # most cells are copies of a few, and share their local matrices

    @classmethod
    def of(cls, mesh: Any, repetitive: bool = False) -> "Counts":
        sizes = len(mesh.vertices), len(mesh.edges), mesh.n_facets, mesh.n_cells
        return cls(*sizes, mesh.dimension, repetitive)

    @classmethod
    def of_family(cls, family: str, level: int, graded: bool = False) -> "Counts":
        """An estimate, without generating the mesh."""
        repetitive = family in _REPETITIVE and not graded
        return cls(*approximate_counts(family, level), family_dimension(family), repetitive)


class Needs(NamedTuple):
    unknowns: int
    mem_mb: int
    runtime: int  # minutes

    def __str__(self) -> str:
        return f"about {self.mem_mb:,} MB for {self.unknowns:,} unknowns"

    @property
    def large(self) -> bool:
        return self.mem_mb >= LARGE_MB

    @property
    def fits(self) -> bool:
        """Whether this machine has that much memory."""
        return self.mem_mb <= machine.total_memory_mb()

    @contextmanager
    def named_if_exceeded(self) -> Iterator[None]:
        """Turn a lack of memory into an error with this estimate."""
        try:
            yield
        except MemoryError:
            raise PrvemError(
                f"out of memory: the solve needs {self}; use a coarser mesh or a lower order"
            ) from None

    def check(self, job: str, limit_mb: int | None) -> None:
        """Refuse a job of the pipeline that cannot fit."""
        if limit_mb is not None and self.mem_mb > limit_mb:
            raise PrvemError(
                f"{job} needs {self}, over the limit of {limit_mb:,} MB; use a coarser mesh, or "
                "raise the limit with --resources mem_mb=N"
            )


def solve_needs(
    counts: Counts, order: int, problem: Mapping[str, Any], methods: Iterable[str] = ()
) -> Needs:
    """For the hungriest of these methods; by default for the virtual element."""
    elements = {is_hybrid(method) for method in methods} or {order == 1}
    unknowns, size = max((_solve(counts, order, problem, hybrid) for hybrid in elements), key=max)
    megabytes = MARGIN * size / 1e6
    seconds = megabytes * SECONDS_PER_MB * counts.dimension / 2
    if problem.get("equations") == "navier-stokes":
        seconds *= NEWTON_STEPS
    if time := problem.get("time"):
        seconds *= time.get("steps", 1000)
    return Needs(unknowns, BASE_MB + ceil(megabytes), 5 + ceil(seconds / 60))


def _polynomials(d: int, degree: int) -> int:
    return comb(degree + d, d) if degree >= 0 else 0


def _solve(counts: Counts, k: int, problem: Mapping[str, Any], hybrid: bool) -> tuple[int, float]:
    """The unknowns, as the paper counts them, and the bytes."""
    d, cells = counts.dimension, max(counts.cells, 1)
    facets = max(2 * counts.facets / cells, d + 1)  # of one cell
    vertices, edges, pieces = (
        (facets, facets, facets - 2)
        if d == 2
        else (2 * facets - 4, 3 * facets - 6, 4 * facets - 12)
    )
    moments = _polynomials(d - 1, k - 1) if hybrid else (d - 2) * _polynomials(2, k - 2)
    nodes = moments * counts.facets + (not hybrid) * (counts.vertices + (k - 1) * counts.edges)
    nodal = d * (moments * facets + (not hybrid) * (vertices + (k - 1) * edges))
    inner = d * _polynomials(d, k - 2 + hybrid)
    unknowns = d * nodes + (inner + _polynomials(d, k - 1)) * counts.cells

    # Local matrices, and those of the elements, which are kept up to a limit.
    local = 8 * cells * (nodal + inner) ** 2
    further = {"time", "resistance", "rotation", "viscosity", "stress"} & set(problem)
    is_plain = not further and problem.get("equations") != "navier-stokes"
    as_factors = d == 3 and nodal > 150 and is_plain  # in which the Laplacian is then held
    own = local * (0.25 if counts.repetitive or as_factors else 1.2)
    size = own + min(3 * own, 1.5e8) + 400 * cells * pieces
    if d == 2:  # in double precision, to which a solve may have to turn
        system = 4 * cells * (nodal + inner) ** 2 + 7 * (2 * nodes) ** 2 / cells * log2(cells + 1)
    else:  # a scalar factor and GMRES's vectors; small systems are factorised whole
        scalar = 1.3 * cells * nodal**2 + 26 * nodes**2 / cells ** (2 / 3)
        system = max(scalar + 700 * (3 * nodes + inner * cells), min(9 * scalar, 3e8))

    unsymmetric = problem.get("equations") == "navier-stokes" or "rotation" in problem
    if unsymmetric or {"time", "resistance"} & set(problem):  # these keep the matrices of I
        stand_in = 8 * cells * pieces * d * _polynomials(d, k) * (nodal + inner)
        size += 3 * local + stand_in * (0.3 if counts.repetitive else 1)
    elif {"viscosity", "stress"} & set(problem):
        size += local
    return unknowns, size + system * (UNSYMMETRIC_FACTORS if unsymmetric else 1)
