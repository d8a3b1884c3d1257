"""Signs that the mesh or the time step is too coarse for a flow. They are no error bounds."""

import warnings

import numpy as np

from prvem.arrays import Floats
from prvem.element.names import default_method
from prvem.equations.inertia import Inertia
from prvem.equations.linear import LinearTerms
from prvem.equations.setting import Setting, State
from prvem.equations.stage import Stage, Tally
from prvem.exceptions import ResolutionWarning, place
from prvem.linalg.saddle import SaddlePoint

_SENSITIVITY = 0.05  # of a steady velocity to the form of the convection
_NUMERICAL_LOSS = 0.01  # of a run's energy
_STRICTER = 0.05  # for a method that is not exact on P_k, if the flow rate is not given
_PERIODIC = 0.2  # the same with periodic sides
_BACKFLOW = 0.02  # of a steady velocity, or of a run's energy
_DRIFT = 0.05  # of the greatest velocity


def _power(functional: Floats, velocity: Floats) -> float:
    return float(functional[0, : velocity.shape[1]] @ velocity[0])


def _energy(inertia: Inertia, velocity: Floats) -> float:
    return _power(inertia.space.product(inertia.mass, velocity), velocity) / 2


def _limit(setting: Setting, velocity: Floats, limit: float) -> float:
    """Where the flow enters by an open or periodic side, its rate hangs on a small balance."""
    space, facets = setting.space, np.flatnonzero(setting.boundary.open)
    fluxes = space.outward[facets] * (space.facet_flux[facets] @ velocity[0])
    is_free = -fluxes[fluxes < 0].sum() > 0.25 * np.abs(fluxes).sum()
    stricter = _STRICTER if is_free else _PERIODIC if setting.boundary.twins.size else 1
    return limit if setting.is_exact else limit * stricter


def _warn(inertia: Inertia, velocity: Floats, sign: str) -> None:
    setting, space = inertia.setting, inertia.space
    simplices = space.submesh.cells == inertia.upwind.dissipation(velocity[0]).argmax()
    centre = space.submesh.vertices[space.submesh.simplices[simplices]].mean(axis=(0, 1))
    remedies = [f"refine the mesh, above all near {place(centre.round(3))}", "raise the order"]
    if not setting.is_exact and space.order > 1:
        exact = default_method(space.order, {"equations": "navier-stokes"})
        remedies.append(f"use {exact}, which unlike {setting.method.name} is exact on P_k")
    if setting.data.form == "paper":
        remedies.append("use 'convection: upwind'")
    warnings.warn(
        f"the flow is probably unresolved at nu = {setting.nu:g} and order {space.order}: {sign}; "
        + ", or ".join(remedies),
        ResolutionWarning,
        stacklevel=2,
    )


def sensitivity(inertia: Inertia, system: SaddlePoint, state: State) -> float:
    """The relative change in L2 of a steady velocity, to first order, with the other convection.

    Both forms are consistent, so their difference is a sample of the discretisation error.
    `system` is Newton's, and amplifies it as it does the rest of that error.
    """
    (u,) = state.velocity
    difference = inertia.upwind(u) - inertia.upwind.backflow.askew(u) - inertia.paper(u)
    return _change_by(difference, inertia, system, state)


def _change_by(functional: Floats, inertia: Inertia, system: SaddlePoint, state: State) -> float:
    u, p = state.velocity, state.pressure
    change, _ = system.correction(functional, 0 * u, 0 * p)
    if np.abs(u).max() <= 1e-11 * system.size(u, p)[0]:  # at rest
        return 0.0
    scale = np.abs(u).max()
    return float(np.sqrt(_energy(inertia, change / scale) / _energy(inertia, u / scale)))


def _check_backflow(share: float, effect: str) -> None:
    if share > _BACKFLOW:
        amount = f"{100 * min(share, 1):.0f} %"
        warnings.warn(
            "fluid enters askew through an outlet, and the term that keeps this stable "
            f"{effect.format(amount)}; give the velocity there, move the outlet "
            "farther away, or use 'convection: paper' for the plain condition",
            ResolutionWarning,
            stacklevel=2,
        )


def check_steady(inertia: Inertia, system: SaddlePoint, state: State) -> None:
    """Warn of a large `sensitivity`."""
    share = sensitivity(inertia, system, state)
    if share > _limit(inertia.setting, state.velocity, _SENSITIVITY):
        amount = f"{100 * share:.2g} %" if share < 0.99 else "more than its size"
        sign = f"the velocity would change by {amount} with another discrete convection"
        _warn(inertia, state.velocity, sign)


def check_outlets(inertia: Inertia, plain: SaddlePoint, state: State) -> None:
    """Warn if the outlets' term matters. `plain` is Newton's system without it."""
    term = inertia.upwind.backflow.askew(state.velocity[0])
    _check_backflow(_change_by(term, inertia, plain, state), "changes the velocity by {}")


def tallied(linear: LinearTerms, inertia: Inertia, stage: Stage) -> Tally:
    """The tally with the energies up to the stage's time, by the rates that they have then."""
    u, tally = stage.velocities[:1], stage.tally
    span = stage.time - tally.time
    return tally._replace(
        energy=max(tally.energy, _energy(inertia, u)),
        numerical=tally.numerical + span * float(inertia.upwind.dissipation(u[0]).sum()),
        viscous=tally.viscous + span * _power(linear(u), u),
        backflow=tally.backflow + span * _power(inertia.upwind.backflow.askew(u[0]), u),
        time=stage.time,
    )


def check_run(inertia: Inertia, stage: Stage) -> None:
    """Warn of a run whose velocity jumps much within the mesh, or whose equal steps are long."""
    tally, setting, velocity = stage.tally, inertia.setting, stage.velocities[:1]
    rest = 1e-10 * np.abs(stage.pressure).max() * setting.data.end / inertia.space.length
    if tally.speed <= rest:
        return
    total = tally.energy + tally.viscous
    if setting.data.form != "paper" and tally.backflow:
        _check_backflow(tally.backflow / (total + tally.backflow), "took {} of the energy")
    if tally.numerical > total * _limit(setting, velocity, _NUMERICAL_LOSS):
        verb = "upwinding would take" if setting.data.form == "paper" else "the upwinding took"
        share = tally.numerical / total
        amount = f"{100 * share:.2g} %" if share < 0.99 else "all"
        _warn(inertia, velocity, f"{verb} {amount} of its energy")
    if tally.drift > _DRIFT * tally.speed:
        warnings.warn(
            f"the flow is probably unresolved in time: the errors of the {stage.step} steps add up "
            f"to {100 * tally.drift / tally.speed:.0f} % of the velocity; take more steps, or have "
            f"them chosen by time: {{end: {setting.data.end:g}, tolerance: 1e-3}}",
            ResolutionWarning,
            stacklevel=2,
        )
