"""How experiments divide into the sweeps that get automatic plots and tables."""

from collections.abc import Sequence

from prvem.pipeline.experiment import Experiment
from prvem.pipeline.figures.layout import PAPER_ORDER, PAPER_VISCOSITIES, Sweep
from prvem.pipeline.studies.spec import Item


def is_published(experiment: Experiment) -> bool:
    return experiment.name == experiment.builtin and experiment.name in PAPER_VISCOSITIES


def _mesh_series(experiment: Experiment) -> dict[str, list[str]]:
    """The meshes of each curve by the name of their series, which is "" for the main one."""
    series: dict[str, list[str]] = {}
    for mesh in experiment.sources:
        series.setdefault(mesh.series, []).append(mesh.name)
    if is_published(experiment):
        return {"" if name == "paper" else name: meshes for name, meshes in series.items()}
    if len(series) in (1, len(experiment.sources)):
        return {"": list(experiment.meshes)}
    return series


def sweeps_of(experiments: tuple[Experiment, ...], published: Sequence[Item] = ()) -> list[Sweep]:
    """A sweep for each experiment, order and series of meshes."""
    return [
        Sweep(
            experiment.name,
            # No slug holds a dot, so the stems are unique.
            experiment.slug + f".k{order}" * (order != PAPER_ORDER) + f".{series}" * bool(series),
            order,
            meshes,
            list(experiment.viscosities),
            list(experiment.methods_at(order)),
            experiment.is_exact,
            is_published(experiment) and order == PAPER_ORDER and not series,
            series,
            experiment.parameters,
            any(item.get("experiment", experiment.name) == experiment.name for item in published),
        )
        for experiment in experiments
        for order in experiment.orders
        for series, meshes in _mesh_series(experiment).items()
    ]
