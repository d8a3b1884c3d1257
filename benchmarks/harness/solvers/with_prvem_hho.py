"""The same with the hybrid high-order element."""

from functools import partial

from harness.solvers import with_prvem

prepare, assess = with_prvem.prepare, with_prvem.assess
solve = partial(with_prvem.solve, family="PRHHO")
