"""Which orders and method names exist. Imports nothing numerical."""

import re
from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any

from prvem.exceptions import InputError, unknown

HIGHEST_ORDER = {2: 10, 3: 3}  # by dimension
PROJECTIONS = ("CVEM", "EVEM", "EVEM-L2", "HHO")


def check_order(order: object, dimension: int = 2) -> int:
    """The order k as an integer."""
    highest = HIGHEST_ORDER[dimension]
    if isinstance(order, bool) or not isinstance(order, Integral) or not 1 <= int(order) <= highest:
        where = "" if dimension == 2 else f" in {dimension}D"
        raise InputError(f"order must be a whole number from 1 to {highest}{where}, not {order!r}")
    return int(order)


def default_method(order: int, problem: Mapping[str, Any] | None = None) -> str:
    """The method for a problem's checked description; without one, for steady Stokes flow.

    It is RT_{k-1}, but BDM_k where the velocity itself is reconstructed: that is exact on P_k.
    """
    if order == 1:
        return "PRHHO0"
    problem = problem or {}
    # A constant rotation of the plane only adds a gradient.
    rotation = problem.get("rotation", 0)
    is_plain = isinstance(rotation, Real | str) and not re.search(r"\b[xy]\b", str(rotation))
    has_inertia = "time" in problem or problem.get("equations") == "navier-stokes"
    is_exact = has_inertia or "resistance" in problem or not is_plain
    return f"PRVEM-BDM{order}" if is_exact else f"PRVEM{order - 1}"


def is_hybrid(name: str) -> bool:
    """Whether a method, in its standard spelling, is one of the hybrid high-order element."""
    return "HHO" in name


def reconstruction_degrees(name: str) -> tuple[int, int] | None:
    """The degrees of (divergence, normal trace) for a method with a reconstruction, else None."""
    match = re.fullmatch(r"PR(?:VEM(-BDM)?|HHO)([0-9]{1,3})", name)
    if not match:
        return None
    normal = int(match[2])
    return (normal - 1 if match[1] else normal), normal


def canonical_method(name: object, order: int) -> str:
    """The standard spelling of a method that exists at this order."""
    spelled = str(name).strip().upper()
    degrees = reconstruction_degrees(spelled)
    if spelled.startswith("PRHHO-BDM"):
        raise InputError(
            f"there is no method {spelled}: HHO's facet unknowns lack the normal moments of degree "
            f"k that BDM_k needs; use PRHHO{order - 1}"
        )
    if spelled not in PROJECTIONS and (degrees is None or degrees[0] < 0):
        raviart_thomas = [f"PR{kind}{m}" for kind in ("VEM", "HHO") for m in reversed(range(order))]
        brezzi_douglas_marini = [f"PRVEM-BDM{m + 1}" for m in range(order)]
        choices = [*PROJECTIONS, *raviart_thomas, *brezzi_douglas_marini]
        raise InputError(unknown("method", name, choices))
    if order == 1 and not is_hybrid(spelled):
        raise InputError(f"method {spelled} needs order 2 or more; order 1 has HHO and PRHHO0")
    if degrees is None:
        return spelled
    m, normal = degrees
    if m >= order:
        reason = (
            "the reconstruction preserves normal moments of degree m, and the facets' unknowns "
            "have degree k - 1"
            if is_hybrid(spelled)
            else "the reconstruction preserves moments of degree m - 1, and the degrees of "
            "freedom D_V3 give these only up to degree k - 2"
        )
        raise InputError(
            f"method {spelled} has m = {m}, but order k = {order} allows only m <= k - 1 = "
            f"{order - 1}: {reason}"
        )
    return f"{spelled.rstrip('0123456789')}{normal}"


def reconstructions(method: str, order: int) -> list[str]:
    """The reconstructions of full order for a method's element, RT_{k-1} first."""
    if is_hybrid(method):
        return [f"PRHHO{order - 1}"]
    return [f"PRVEM{order - 1}", f"PRVEM-BDM{order}"]
