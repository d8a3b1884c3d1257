"""The paper's statements, checked on our results. docs/audit.md justifies each threshold."""

import math
import sys
from collections.abc import Iterator, Sequence
from itertools import pairwise, product

from prvem.pipeline.audit.evidence import COMPLEMENT_CONTROL, Evidence
from prvem.pipeline.audit.numbers import Published
from prvem.pipeline.audit.records import Claim, at_least, at_most, judge, within
from prvem.pipeline.figures.layout import (
    PAPER_MESHES,
    PAPER_METHODS,
    PAPER_VISCOSITIES,
    PRINTED_MESHES,
)

EXPONENT_TOLERANCE = 0.01
INDEPENDENCE = 1e-6
ORDER_TOLERANCE = 0.15
ROUND_OFF_UNITS = 10
CLEAR_OF_ROUND_OFF = 1000  # in round-off units
LOAD_DOMINATES = 10
ASYMPTOTIC = PAPER_MESHES[2:]  # the pressure has one period a side; coarser meshes barely see it
COMPLEMENT_TOLERANCES = 10
COMPLEMENT_SHARE = 0.5

VELOCITY, PRESSURE = "velocity_error", "pressure_error"
MODERATE, SMALL = PAPER_VISCOSITIES["vorticity"]
CLASSICAL, ROBUST = PAPER_METHODS[:2], PAPER_METHODS[2:]
Case = tuple[str, float]  # experiment and viscosity


def _log(value: float) -> float:
    return math.log(value) if value > 0 else math.nan


def _round_off_unit(
    evidence: Evidence, experiment: str, mesh: str, nu: float, method: str
) -> float:
    """eps (ndof + 1/nu): the condition number grows like ndof, and the load like 1/nu."""
    return sys.float_info.epsilon * (evidence.value(experiment, mesh, nu, method, "ndof") + 1 / nu)


def _growth(evidence: Evidence, method: str, experiments: Sequence[str]) -> Iterator[float]:
    """The exponent a in error ~ nu^-a between successive viscosities."""
    for experiment, mesh in product(experiments, PAPER_MESHES):
        for large, small in pairwise(evidence.viscosities(experiment, mesh, method)):
            low, high = (
                evidence.value(experiment, mesh, nu, method, VELOCITY) for nu in (large, small)
            )
            # On fine meshes a potential flow's own round-off hides the error at the larger nu.
            floor = CLEAR_OF_ROUND_OFF * _round_off_unit(evidence, experiment, mesh, large, method)
            if (
                experiment != "hydrostatic"
                and mesh not in PRINTED_MESHES
                and high * small / large < floor
            ):
                continue
            yield (_log(high) - _log(low)) / math.log(large / small)


def _dependence(evidence: Evidence, method: str) -> Iterator[float]:
    for mesh in PAPER_MESHES:
        for pair in pairwise(evidence.viscosities("vorticity", mesh, method)):
            first, second = (evidence.value("vorticity", mesh, nu, method, VELOCITY) for nu in pair)
            yield abs(math.expm1(_log(second) - _log(first)))


def _last_rate(
    evidence: Evidence, case: Case, method: str, quantity: str, meshes: Sequence[str]
) -> Iterator[float]:
    """The rate against ndof^(-1/2) between the last two of `meshes`, if it can be asymptotic."""
    experiment, nu = case
    if len(meshes) > 1 and meshes[-2] in ASYMPTOTIC:
        errors, sizes = (
            [_log(evidence.value(experiment, mesh, nu, method, name)) for mesh in meshes[-2:]]
            for name in (quantity, "ndof")
        )
        yield 2 * (errors[0] - errors[1]) / (sizes[1] - sizes[0])


def _order(
    evidence: Evidence, method: str, quantity: str, order: int, cases: Sequence[Case]
) -> Claim:
    rates = [
        rate
        for case in cases
        for rate in _last_rate(evidence, case, method, quantity, evidence.meshes(*case, method))
    ]
    return judge(
        f"{method} {quantity.removesuffix('_error')} converges with order {order}",
        rates,
        within(ORDER_TOLERANCE, of=order),
        "rate between the two finest levels",
    )


def _load_dominated_rates(evidence: Evidence) -> Iterator[float]:
    """EVEM's last rate at the small viscosity among the levels where the load error dominates."""
    # The discrete space holds the potential flow, so there the load error is the only one.
    meshes = evidence.meshes("potential3", SMALL, "EVEM")
    yield from _last_rate(evidence, ("potential3", SMALL), "EVEM", VELOCITY, meshes)
    dominated = [
        mesh
        for mesh in evidence.meshes("vorticity", SMALL, "EVEM")
        if not evidence.absence("vorticity", mesh, MODERATE, "EVEM")
        and not evidence.value("vorticity", mesh, SMALL, "EVEM", VELOCITY)
        < LOAD_DOMINATES * evidence.value("vorticity", mesh, MODERATE, "EVEM", VELOCITY)
    ]
    yield from _last_rate(evidence, ("vorticity", SMALL), "EVEM", VELOCITY, dominated)


def _exactness(evidence: Evidence, method: str, experiment: str, flow: str) -> Claim:
    errors = (
        evidence.value(experiment, mesh, nu, method, VELOCITY)
        / _round_off_unit(evidence, experiment, mesh, nu, method)
        for nu in PAPER_VISCOSITIES[experiment]
        for mesh in evidence.meshes(experiment, nu, method)
    )
    measure = "velocity error in units of ε (ndof + 1/ν)"
    return judge(f"{method} is exact for {flow}", errors, at_most(ROUND_OFF_UNITS), measure)


def _complement(evidence: Evidence, published: Sequence[Published]) -> Iterator[Claim]:
    gaps = []
    for number in published:
        case = number.experiment, number.mesh, number.nu
        controlled = case in product(["potential3"], PRINTED_MESHES, [MODERATE])
        if controlled and number.method == "EVEM" and not evidence.absence(*case, "EVEM"):
            control = evidence.value(*case, "EVEM-L2", VELOCITY, COMPLEMENT_CONTROL)
            gaps.append((abs(control - float(number.value)), number))
    yield judge(
        "The L²-orthogonal complement does not give the published EVEM errors",
        (gap / number.tolerance for gap, number in gaps),
        at_least(COMPLEMENT_TOLERANCES),
        "distance from the published error, in tolerances of a match",
    )
    yield judge(
        "The L²-orthogonal complement gives errors of the published size",
        (gap / float(number.value) for gap, number in gaps),
        at_most(COMPLEMENT_SHARE),
        "relative distance from the published error",
    )


def check_claims(evidence: Evidence, published: Sequence[Published]) -> list[Claim]:
    """Each claim with the worst value that any of its cases gives."""
    inexact = {"CVEM": ["potential2", "potential3"], "EVEM": ["potential3"]}
    vorticity = [("vorticity", MODERATE), ("vorticity", SMALL)]
    second_order = {
        "CVEM": [*vorticity, *product(inexact["CVEM"], (MODERATE, SMALL))],
        "EVEM": vorticity[:1],
    }
    flows = {
        "hydrostatic": "the hydrostatic problem",
        "potential2": "the potential flow with s = 2",
        "potential3": "the potential flow with s = 3",
    }
    return [
        *(
            judge(
                f"{method} velocity error grows like 1/ν",
                _growth(evidence, method, ["hydrostatic", *inexact[method]]),
                within(EXPONENT_TOLERANCE, of=1),
                "exponent of 1/ν between successive viscosities",
            )
            for method in CLASSICAL
        ),
        *(
            judge(
                f"{method} velocity error does not depend on ν",
                _dependence(evidence, method),
                at_most(INDEPENDENCE),
                "relative change with ν in vorticity, on every level",
            )
            for method in ROBUST
        ),
        *(_order(evidence, m, VELOCITY, 2, second_order.get(m, vorticity)) for m in PAPER_METHODS),
        judge(
            "EVEM velocity converges with order 4 while the load error dominates",
            _load_dominated_rates(evidence),
            within(ORDER_TOLERANCE, of=4),
            "rate between the two finest such levels",
        ),
        *(_order(evidence, m, PRESSURE, 2 - (m == "PRVEM0"), vorticity) for m in PAPER_METHODS),
        _exactness(evidence, "EVEM", "potential2", flows["potential2"]),
        *(_exactness(evidence, method, *flow) for method, flow in product(ROBUST, flows.items())),
        *_complement(evidence, published),
    ]
