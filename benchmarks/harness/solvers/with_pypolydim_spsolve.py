"""pypolydim with `spsolve`, the solver of its own examples. No target is judged against it."""

from functools import partial

from harness.solvers import with_pypolydim
from harness.solvers.superlu import solve_with_defaults

prepare, assess = with_pypolydim.prepare, with_pypolydim.assess
solve = partial(with_pypolydim.solve, linear_solver=solve_with_defaults)
