"""Unsteady flows that the tests of time steps and of checkpoints share."""


def swirl(steps, equations="navier-stokes", amplitude="cos(3*t)"):
    """Exact in space for k = 3. `steps` below 1 are a tolerance."""
    return {
        "velocity": [f"y^2*{amplitude}", f"x^2*{amplitude}"],
        "pressure": "x*y*sin(t)",
        "equations": equations,
        "nu": 0.1,
        "time": {"end": 1, "steps" if steps >= 1 else "tolerance": steps},
    }
