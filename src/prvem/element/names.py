"""Which orders and method names exist. Imports nothing numerical."""

import re
from numbers import Integral

from prvem.exceptions import InputError, unknown

ORDERS = range(2, 6)
PROJECTIONS = ("CVEM", "EVEM", "EVEM-L2")


def check_order(order: object) -> int:
    """The order k as an integer."""
    if not isinstance(order, Integral) or int(order) not in ORDERS:
        raise InputError(
            f"order must be a whole number from {ORDERS[0]} to {ORDERS[-1]}, not {order!r}"
        )
    return int(order)


def default_method(order: int) -> str:
    """The reconstruction in RT_{k-1}."""
    return f"PRVEM{order - 1}"


def reconstruction_degrees(name: str) -> tuple[int, int] | None:
    """The degrees of (divergence, normal trace) for `PRVEM<m>` and `PRVEM-BDM<m+1>`, else None."""
    match = re.fullmatch(r"PRVEM(-BDM)?([0-9]{1,3})", name)
    if not match:
        return None
    normal = int(match[2])
    return (normal - 1 if match[1] else normal), normal


def canonical_method(name: object, order: int) -> str:
    """The standard spelling of a method that exists at this order."""
    spelled = str(name).strip().upper()
    if spelled in PROJECTIONS:
        return spelled
    degrees = reconstruction_degrees(spelled)
    if degrees is None or degrees[0] < 0:
        raviart_thomas = [f"PRVEM{m}" for m in reversed(range(order))]
        brezzi_douglas_marini = [f"PRVEM-BDM{m + 1}" for m in range(order)]
        choices = [*PROJECTIONS, *raviart_thomas, *brezzi_douglas_marini]
        raise InputError(unknown("method", name, choices))
    m, normal = degrees
    if m >= order:
        raise InputError(
            f"method {spelled} has m = {m}, but order k = {order} allows only m <= k - 1 = "
            f"{order - 1}: the reconstruction preserves moments of degree m - 1, and the "
            "degrees of freedom D_V3 give these only up to degree k - 2"
        )
    return f"PRVEM{m}" if normal == m else f"PRVEM-BDM{normal}"
