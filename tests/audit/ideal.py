"""Results as the paper would have them: its own numbers, and power laws where it has none."""

from dataclasses import replace
from itertools import product
from pathlib import Path

from prvem.pipeline.audit.account import Audit
from prvem.pipeline.audit.claims import check_claims
from prvem.pipeline.audit.evidence import Evidence
from prvem.pipeline.audit.numbers import audit_numbers, read_published
from prvem.pipeline.figures.layout import PAPER_MESHES, PAPER_METHODS, PAPER_VISCOSITIES, Sweep
from prvem.pipeline.figures.results import Result, select

ROOT = Path(__file__).resolve().parents[2]
PUBLISHED = read_published(ROOT / "paper" / "published.csv")
NDOF = {number.mesh: int(number.value) for number in PUBLISHED if number.quantity == "ndof"}


def paper_sweeps(meshes=PAPER_MESHES):
    return [
        Sweep(
            name,
            name,
            2,
            ["T2"] if name == "hydrostatic" else list(meshes),
            list(viscosities),
            list(PAPER_METHODS),
            as_published=True,
        )
        for name, viscosities in PAPER_VISCOSITIES.items()
    ]


def _modelled(name, mesh, nu, method):
    h = NDOF[mesh] ** -0.5
    load = {"CVEM": 20 * h**2, "EVEM": 200 * h**4 * (name != "potential2")}.get(method, 0) / nu
    own = 4 * h**2 if name == "vorticity" else 1e-16 / nu
    order = 1 if method == "PRVEM0" else 2
    rate = None if mesh == "T0" or max(load, own) < 1e-11 else 4.0 if load > own * h**-0.5 else 2.0
    rate = 2.0 if rate and method == "CVEM" else rate
    values = {"velocity_error": load + own, "pressure_error": h**order, "velocity_rate": rate}
    values |= {
        number.quantity: float(number.value)
        for number in select(PUBLISHED, experiment=name, mesh=mesh, nu=nu, method=method)
    }
    return Result(name, mesh, 2, nu, method, NDOF[mesh], **values)


RESULTS = [
    _modelled(sweep.name, *case)
    for sweep in paper_sweeps()
    for case in product(sweep.meshes, sweep.viscosities, sweep.methods)
]


def changed(results, field, change, **wanted):
    """The results with `change(row)` as the field of the wanted rows."""
    chosen = select(results, **wanted)
    assert chosen
    return [replace(row, **{field: change(row)}) if row in chosen else row for row in results]


CONTROLS = []
for _mesh in PAPER_MESHES[:3]:
    _case = {"mesh": _mesh, "nu": 1.0}
    (_load,) = select(RESULTS, experiment="vorticity", method="CVEM", **_case)
    (_evem,) = select(RESULTS, experiment="potential3", method="EVEM", **_case)
    _text = {"method": "EVEM-L2", "velocity_error": 1.02 * _evem.velocity_error}
    CONTROLS += [
        replace(_load, control="load-degree-3"),
        replace(_evem, control="l2-complement", **_text),
    ]
    RESULTS = changed(
        RESULTS,
        "pressure_error",
        lambda row: 0.998 * row.pressure_error,
        experiment="vorticity",
        method="CVEM",
        **_case,
    )


def audited(results=RESULTS, controls=CONTROLS, sweeps=None, published=PUBLISHED):
    evidence = Evidence(paper_sweeps() if sweeps is None else sweeps, results, controls)
    return Audit(audit_numbers(published, evidence), check_claims(evidence, published))
