import os
import re
import subprocess
import sys

import pytest

from prvem import load_mesh
from prvem.element.methods import method_named
from prvem.memory import Counts, solve_needs
from prvem.spaces.space import Space


@pytest.mark.parametrize("name", ["voronoi2", "tetrahedra1", "polyhedra1", "octants0"])
@pytest.mark.parametrize(("method", "order"), [("PRVEM1", 2), ("PRVEM2", 3), ("HHO", 2)])
def test_the_estimate_counts_all_unknowns(name, method, order):
    mesh = load_mesh(name)
    space = Space(mesh, method_named(method, order).element, order)
    expected = space.size + (2 * space.pressures - 1) * mesh.n_cells
    assert solve_needs(Counts.of(mesh), order, {}, [method]).unknowns == expected


@pytest.mark.skipif(sys.platform != "linux", reason="needs a limit on the address space")
@pytest.mark.parametrize("room", [40, 120])
def test_a_lack_of_memory_is_one_line_with_the_estimate(room):
    script = f"""
import resource, sys, psutil, numpy, prvem.solver, prvem.problems.derivation
from prvem.cli import main
numpy.ones((300, 300)) @ numpy.ones((300, 300))
limit = psutil.Process().memory_info().vms + {room} * 10**6
resource.setrlimit(resource.RLIMIT_AS, (limit, limit))
sys.exit(main(["solve", "T4", "--problem", "vorticity"]))
"""
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, env=environment)
    assert done.returncode == 1
    assert re.fullmatch(rb"prvem: error: out of memory: .* about \d+ MB .*\n", done.stderr)
