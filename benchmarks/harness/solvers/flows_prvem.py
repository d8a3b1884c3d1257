"""prvem on the two Navier–Stokes cases, with its defaults. Meshing is not timed."""

import time

import numpy as np

import prvem

_LINE = np.column_stack([np.full(2001, 0.5), np.linspace(0, 1, 2001)])


def cylinder(order: int, level: int, tolerance: float) -> dict[str, float]:
    mesh = prvem.generate_mesh("wake", level)
    problem = prvem.Problem(
        equations="navier-stokes",
        nu=1e-3,
        time={"end": 8, "tolerance": tolerance},
        boundary={"inlet": ["6*sin(pi*t/8)*y*(0.41 - y)/0.41^2", 0], "outlet": "outflow"},
    )
    solver = prvem.Solver(mesh, order)
    began, forces = time.process_time(), []
    for flow in solver.evolve(problem):
        forces.append(flow.force("cylinder"))
    (drag, lift), (front, behind) = (
        20 * np.max(forces, axis=0),
        flow.pressure([[0.15, 0.2], [0.25, 0.2]]),
    )
    values = {"drag": drag, "lift": lift, "pressure_difference": front - behind}
    return values | {
        "seconds": time.process_time() - began,
        "ndof": flow.ndof,
        "steps": len(forces),
    }


def cavity(order: int, level: int) -> dict[str, float]:
    problem, mesh = prvem.load_problem("cavity"), prvem.generate_mesh("squares", level, graded=True)
    solver = prvem.Solver(mesh, order)
    began = time.process_time()
    flow = solver.solve(problem, 1e-3)
    seconds = time.process_time() - began
    u, v = (flow.velocity(line, "reconstruction") for line in (_LINE, _LINE[:, ::-1]))
    values = {"least_u": u[:, 0].min(), "greatest_v": v[:, 1].max(), "least_v": v[:, 1].min()}
    return values | {"seconds": seconds, "ndof": flow.ndof, "steps": len(flow.residuals)}
