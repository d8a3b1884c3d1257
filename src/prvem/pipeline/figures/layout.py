"""Which figures and tables the experiments get, and their file names.

The Snakefile imports this on every run, so it imports nothing heavy.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import product

from prvem.pipeline.figures.chart import PAPER_STYLES
from prvem.pipeline.figures.text import shortest

PAPER_ORDER = 2
PAPER_METHODS = tuple(PAPER_STYLES)
PAPER_MESHES = tuple(f"T{level}" for level in range(7))
PRINTED_MESHES = PAPER_MESHES[:3]
PAPER_VISCOSITIES = {
    "hydrostatic": (1.0, 1e-1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6),
    "vorticity": (1.0, 1e-4),
    "potential2": (1.0, 1e-4),
    "potential3": (1.0, 1e-4),
}
METHODS_SHOWN = 3  # side by side in a flow picture
PICTURE = (".tex", ".pdf", ".png")
SUFFIXES = {
    "convergence": (*PICTURE, ".dat"),
    "viscosity": (*PICTURE, ".dat"),
    "legend": PICTURE,
    "velocity": (".tex", ".dat"),
    "pressure": (".tex", ".dat"),
}


def variant(order: float | None, parameters: Mapping[str, float]) -> str:
    """What tells cases apart beside mesh, viscosity and method: k = 2, steps = 10."""
    values = ({} if order is None else {"k": order}) | dict(sorted(parameters.items()))
    return ", ".join(f"{name} = {value:.12g}" for name, value in values.items())


@dataclass(frozen=True)
class Sweep:
    """One experiment at one order on one series of meshes, which `series` names if it has several.

    `stem` is unique and safe in file names. `exact` says whether errors can be measured.
    `as_published` says that the name, problem, order and mesh family are the paper's.
    `parameters` has the values of what the experiment varies, and `cited` says that it has
    published values of its own.
    """

    name: str
    stem: str
    order: int
    meshes: list[str]
    viscosities: list[float]
    methods: list[str]
    exact: bool = True
    as_published: bool = False
    series: str = ""
    parameters: dict[str, float] = field(default_factory=dict)
    cited: bool = False

    @property
    def variant(self) -> str:
        return variant(self.order, self.parameters)

    @property
    def title(self) -> str:
        order = f", order {self.order}" * (self.order != PAPER_ORDER)
        values = "".join(f", {name} = {value:g}" for name, value in self.parameters.items())
        return self.name + order + values + f" ({self.series})" * bool(self.series)


@dataclass(frozen=True)
class Exhibit:
    """A plot, legend or table of a sweep; `kind` is a key of SUFFIXES.

    With a viscosity it runs over the meshes, and without one over the viscosities on the last mesh.
    """

    kind: str
    sweep: Sweep
    nu: float | None = None

    @property
    def stem(self) -> str:
        viscosity = "" if self.nu is None else f"_nu={shortest(self.nu)}"
        return f"{self.kind}_{self.sweep.stem}{viscosity}"

    @property
    def is_plot(self) -> bool:
        return self.kind in ("convergence", "viscosity")

    @property
    def has_published_points(self) -> bool:
        if not self.sweep.as_published:
            return False
        if self.sweep.name == "hydrostatic":
            return self.kind == "viscosity"
        at_published_nu = self.nu in PAPER_VISCOSITIES["potential3"]
        return self.sweep.name == "potential3" and self.kind == "convergence" and at_published_nu

    @property
    def is_overlaid(self) -> bool:
        """Whether it is drawn again, with the paper's or the experiment's published points."""
        return self.has_published_points or (self.is_plot and self.sweep.cited)

    @property
    def is_table(self) -> bool:
        return self.kind in ("velocity", "pressure")


def exhibits(sweep: Sweep) -> Iterator[Exhibit]:
    """The paper's own exhibits for its experiments; for any other, all that have data."""
    if not sweep.exact:
        return
    over_meshes = len(sweep.meshes) > 1 or len(sweep.viscosities) == 1
    over_viscosities = not over_meshes or len(sweep.viscosities) > 2
    if sweep.as_published:
        over_meshes |= sweep.name != "hydrostatic"
        over_viscosities |= sweep.name == "hydrostatic"
    if tuple(sweep.methods) != PAPER_METHODS:
        yield Exhibit("legend", sweep)
    if over_viscosities:
        yield Exhibit("viscosity", sweep)
    if over_meshes:
        yield from (Exhibit("convergence", sweep, nu) for nu in sweep.viscosities)
    if not sweep.as_published:
        viscosities: list[float | None] = [*sweep.viscosities] if over_meshes else [None]
        for nu, kind in product(viscosities, ("velocity", "pressure")):
            yield Exhibit(kind, sweep, nu)
    elif sweep.name == "vorticity" and 1.0 in sweep.viscosities:
        yield Exhibit("pressure", sweep, 1.0)


def legend_stem(sweep: Sweep) -> str:
    """The legend that goes with the sweep's plots."""
    return "legend" if tuple(sweep.methods) == PAPER_METHODS else Exhibit("legend", sweep).stem
