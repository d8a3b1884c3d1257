"""The built-in problems, written as a problem file would state them."""

from typing import Any

_KOVASZNAY_RATE = "(1/(2*nu) - sqrt(1/(4*nu^2) + 4*pi^2))"
_X, _Y, _DECAY = "2*pi*(x - t)", "2*pi*(y - t/2)", "exp(-8*pi^2*nu*t)"

_POTENTIAL2 = {"velocity": ["2*x", "-2*y"], "pressure": "2*x^2 + 2*y^2 - 4/3"}
_POTENTIAL3 = {
    "velocity": ["3*x^2 - 3*y^2", "-6*x*y"],
    "pressure": "9/2*(x^4 + y^4) + 9*x^2*y^2 - 14/5",
}
_ETHIER_STEINMAN = [
    f"-pi/4*(exp(pi/4*{x})*sin(pi/4*{y} + pi/2*{z}) + exp(pi/4*{z})*cos(pi/4*{x} + pi/2*{y}))"
    "*exp(-nu*pi^2/4*t)"
    for x, y, z in ("xyz", "yzx", "zxy")
]
# The flow round a re-entrant corner of the angle 3π/2, which is like r^l with the angle T.
_L, _T = 0.54448373678246393, "(3*pi/4 + atan2(-x - y, y - x))"
_A, _B, _C = f"(1 + {_L})", f"(1 - {_L})", f"cos({_L}*3*pi/2)"
_PSI = f"({_C}*(sin({_A}*{_T})/{_A} - sin({_B}*{_T})/{_B}) - cos({_A}*{_T}) + cos({_B}*{_T}))"
_SLOPE = f"({_C}*(cos({_A}*{_T}) - cos({_B}*{_T})) + {_A}*sin({_A}*{_T}) - {_B}*sin({_B}*{_T}))"
_UNFORCED = {"equations": "navier-stokes", "force": [0, 0]}

CATALOGUE: dict[str, dict[str, Any]] = {
    "hydrostatic": {
        "velocity": [0, 0],
        "pressure": " + ".join(f"x^{j}*y^{7 - j}" for j in range(8)) + " - 761/1260",
    },
    "vorticity": {
        "velocity": [
            "-2*x^2*(x - 1)^2*y*(y - 1)*(2*y - 1)",
            "2*y^2*(y - 1)^2*x*(x - 1)*(2*x - 1)",
        ],
        "pressure": "sin(2*pi*x)*cos(2*pi*y)",
    },
    "potential2": _POTENTIAL2,
    "potential3": _POTENTIAL3,
    # Without a force, the pressure balances the convection term and changes its sign.
    "bernoulli2": {**_UNFORCED, **_POTENTIAL2, "pressure": f"-({_POTENTIAL2['pressure']})"},
    "bernoulli3": {**_UNFORCED, **_POTENTIAL3, "pressure": f"-({_POTENTIAL3['pressure']})"},
    "kovasznay": {
        **_UNFORCED,
        "nu": 1 / 40,
        "velocity": [
            f"1 - exp({_KOVASZNAY_RATE}*x)*cos(2*pi*y)",
            f"{_KOVASZNAY_RATE}/(2*pi)*exp({_KOVASZNAY_RATE}*x)*sin(2*pi*y)",
        ],
        "pressure": f"-exp(2*{_KOVASZNAY_RATE}*x)/2",
    },
    "corner": {
        "force": [0, 0],
        "velocity": [
            f"(x^2 + y^2)^({_L}/2)*({_A}*sin({_T})*{_PSI} + cos({_T})*{_SLOPE})",
            f"(x^2 + y^2)^({_L}/2)*(sin({_T})*{_SLOPE} - {_A}*cos({_T})*{_PSI})",
        ],
        "pressure": f"4*nu*{_L}*(x^2 + y^2)^(-{_B}/2)*({_C}*cos({_B}*{_T})/{_B} + sin({_B}*{_T}))",
    },
    "cavity": {
        **_UNFORCED,
        "nu": 1e-2,
        "boundary": {"lid": {"where": "y == 1", "velocity": [1, 0]}},
    },
    "cylinder": {
        **_UNFORCED,
        "nu": 1e-3,
        "boundary": {"inlet": ["4*0.3*y*(0.41 - y)/0.41^2", 0], "outlet": "outflow"},
    },
    # The planar lattice flow, carried along by (1, 1/2): at rest it hardly changes for small ν.
    "lattice": {
        **_UNFORCED,
        "nu": 1e-3,
        "velocity": [f"1 + sin({_X})*sin({_Y})*{_DECAY}", f"1/2 + cos({_X})*cos({_Y})*{_DECAY}"],
        "pressure": f"(cos(2*{_X}) - cos(2*{_Y}))/4*{_DECAY}^2",
        "time": {"end": 0.25, "steps": 40},
    },
    # The paper's three experiments, carried over to the unit cube.
    "hydrostatic-3d": {
        "velocity": [0, 0, 0],
        "pressure": " + ".join(f"x^{j}*y^{7 - j} + y^{j}*z^{7 - j}" for j in range(8)),
    },
    "vorticity-3d": {
        "velocity": [
            f"2*{x}^2*({x} - 1)^2*{y}*({y} - 1)*{z}*({z} - 1)"
            f"*((2*{y} - 1)*{z}*({z} - 1) - (2*{z} - 1)*{y}*({y} - 1))*16"
            for x, y, z in ("xyz", "yzx", "zxy")
        ],
        "pressure": "sin(2*pi*x)*cos(2*pi*y)*sin(2*pi*z)",
    },
    "potential-3d": {
        "velocity": ["3*x^2 - 3*y^2 + y*z", "-6*x*y + x*z", "x*y"],
        "pressure": "((3*x^2 - 3*y^2 + y*z)^2 + (x*z - 6*x*y)^2 + (x*y)^2)/2",
    },
    "cavity-3d": {
        "equations": "navier-stokes",
        "nu": 1e-2,
        "boundary": {"lid": {"where": "y == 1", "velocity": [1, 0, 0]}},
    },
    "ethier-steinman": {
        "equations": "navier-stokes",
        "force": [0, 0, 0],
        "velocity": _ETHIER_STEINMAN,
        "pressure": f"-({' + '.join(f'({u})^2' for u in _ETHIER_STEINMAN)})/2",
        "time": {"end": 0.1, "steps": 8},
    },
}
