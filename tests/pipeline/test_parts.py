"""Digests, rates, size estimates and the machine's limits, without Snakemake."""

import pickle
import subprocess
import sys
import venv
from pathlib import Path
from types import SimpleNamespace

import pytest

from prvem import InputError, Solver, machine, memory
from prvem.mesh import generate_mesh
from prvem.mesh.names import FAMILIES
from prvem.pipeline import digests, plan, sizes
from prvem.pipeline.config import load_configuration
from prvem.pipeline.meshes import GeneratedMesh, parse_meshes
from prvem.pipeline.problem_cache import cached_problem
from prvem.pipeline.session import Session

from pipeline.project import FLOW, ROOT


def solve_files(**changes):
    experiments = load_configuration([], {"experiments": {"flow": FLOW | changes}}).experiments
    made = plan.Plan("results", experiments)
    return set(map(made.solve_file, made.solves))


def test_every_numerical_module_is_in_the_digest_and_no_drawing_code(monkeypatch):
    before, true_digest = solve_files(), digests.file_digest
    for module in digests.PACKAGE.rglob("*.py"):
        parts = module.relative_to(digests.PACKAGE).parts
        counts = parts[0] not in ("pipeline", "cli") or "/".join(parts) in (
            plan.SOLVE_SOURCES + plan.MESH_SOURCES
        )
        counts &= not any(part.startswith("plot") for part in parts)
        monkeypatch.setattr(
            digests, "file_digest", lambda file, module=module: file == module or true_digest(file)
        )
        assert (solve_files() != before) == counts, module


@pytest.mark.parametrize(
    ("work", "sources"),
    [
        (
            "import prvem.pipeline.solve_job;"
            "prvem.Solver(prvem.load_mesh('T0')).solve(prvem.load_problem('vorticity')).errors()",
            plan.SOLVE_SOURCES,
        ),
        ("import prvem.pipeline.mesh_job; prvem.load_mesh('voronoi0')", plan.MESH_SOURCES),
    ],
    ids=["solve", "mesh"],
)
def test_a_job_imports_no_numerical_code_from_outside_its_digest(work, sources):
    script = f"import sys, prvem.pipeline.job; {work}; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    machinery = [
        f"pipeline/{name}" for name in ("digests", "job", "meshes", "sizes", "steps", "store")
    ]
    covered = [f"prvem/{name.removesuffix('.py')}/" for name in (*sources, *machinery)]
    for module in (name.replace(".", "/") + "/" for name in modules if name.startswith("prvem.")):
        assert any(module.startswith(each) or each.startswith(module) for each in covered), module
    assert not {"matplotlib", "pandas", "snakemake"} & set(modules)


def test_the_snakefile_imports_nothing_heavy():
    script = (
        "import sys, prvem.pipeline.session, prvem.pipeline.report.publication; print(*sys.modules)"
    )
    modules = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"numpy", "sympy", "matplotlib"} & set(modules)


def test_the_order_of_the_methods_does_not_matter_but_their_choice_does():
    assert solve_files(methods=["PRVEM1", "CVEM"]) == solve_files()
    assert solve_files(methods=["PRVEM1"]).isdisjoint(solve_files())


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("order", [2, 5])
def test_the_estimate_of_the_unknowns_is_close(family, order):
    level = 1 if family == "cylinder" else 3
    estimate = memory.solve_needs(sizes.expected_counts(GeneratedMesh(family, level)), order, {})
    ndof = Solver(generate_mesh(family, level), order=order).ndof
    assert estimate.unknowns == pytest.approx(ndof, rel=0.1)


def test_navier_stokes_and_time_steps_need_more():
    counts = sizes.expected_counts(GeneratedMesh("paper", 6))
    stokes = memory.solve_needs(counts, 2, {})
    steady = memory.solve_needs(counts, 2, {"equations": "navier-stokes"})
    unsteady = memory.solve_needs(counts, 2, {"equations": "navier-stokes", "time": {"steps": 100}})
    assert stokes.large and stokes.mem_mb < steady.mem_mb
    assert stokes.runtime < steady.runtime < unsteady.runtime


@pytest.mark.parametrize(
    "files",
    [
        {
            "proc/self/cgroup": "0::/jobs/mine\n",
            "sys/fs/cgroup/jobs/mine/memory.max": "max\n",
            "sys/fs/cgroup/jobs/memory.max": "1000000000\n",
            "sys/fs/cgroup/jobs/mine/cpu.max": "max 100000\n",
            "sys/fs/cgroup/cpu.max": "50000 100000\n",
        },
        {
            "proc/self/cgroup": "4:memory:/mine\n1:cpu,cpuacct:/\n",
            "sys/fs/cgroup/memory/mine/memory.limit_in_bytes": "1000000000\n",
            "sys/fs/cgroup/memory/memory.limit_in_bytes": "9223372036854771712\n",
            "sys/fs/cgroup/cpu,cpuacct/cpu.cfs_quota_us": "100000\n",
            "sys/fs/cgroup/cpu,cpuacct/cpu.cfs_period_us": "100000\n",
        },
    ],
)
def test_control_groups_limit_the_machine(tmp_path, files):
    assert machine.memory_mb(tmp_path) > 800
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert (machine.memory_mb(tmp_path), machine.processors(tmp_path)) == (800, 1)


def test_the_conda_environment_and_the_lock_agree():
    lock = (ROOT / "envs" / "requirements.lock").read_text()
    lines = (ROOT / "envs" / "environment.yaml").read_text().splitlines()
    pins = [line.strip(" -") for line in lines if "==" in line]
    assert all(f"\n{pin} " in lock for pin in pins)
    assert {*plan.MESH_LIBRARIES, *plan.SOLVE_LIBRARIES} <= {pin.split("==")[0] for pin in pins}
    assert "://" not in lock


def test_a_cached_problem_is_the_same_and_a_foreign_file_is_ignored(tmp_path):
    file = tmp_path / "problem.pickle"
    boundary = {"right": {"where": "x > 0.99", "traction": "exact"}}
    description = {"velocity": ["sin(y)", "x^2"], "pressure": "x*y", "boundary": boundary}
    solver = Solver(generate_mesh("paper", 0))
    errors = solver.solve(cached_problem(description, file)).errors()
    whole = file.read_bytes()
    assert solver.solve(cached_problem({}, file)).errors() == errors
    for foreign in (whole[:100], b"", pickle.dumps(tmp_path)):
        file.write_bytes(foreign)
        assert solver.solve(cached_problem(description, file)).errors() == errors


def test_under_conda_jobs_use_the_active_python_and_this_copy_of_prvem(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    engine = SimpleNamespace(
        conda=True, config_files=[], overrides={}, is_main=False, explains=False, quiet=()
    )
    prefix = Session(engine, ROOT).shell_prefix().format()
    venv.create(tmp_path / "bare", symlinks=True)
    script = "import sys, prvem; print(sys.prefix); print(prvem.__path__[0])"
    command = f'PATH="$PWD/bare/bin:$PATH"; {prefix} python -c "{script}"'
    found = subprocess.check_output(["bash", "-c", command], text=True).splitlines()
    assert [Path(path).resolve() for path in found] == [tmp_path / "bare", digests.PACKAGE]


def test_each_file_of_a_mesh_is_in_the_digest(tmp_path):
    names = set()
    for number, texts in enumerate([("a", "b"), ("a", "c"), ("c", "b"), ("a", "b")]):
        for suffix, text in zip((".node", ".ele"), texts, strict=True):
            (tmp_path / f"{number}{suffix}").write_text(text)
        names |= solve_files(meshes=str(tmp_path / f"{number}.node"))
    assert len(names) == 3
    (tmp_path / "lone.node").write_text("a")
    with pytest.raises(InputError, match=r"lone\.node: needs the file lone\.ele"):
        solve_files(meshes=str(tmp_path / "lone.node"))


def test_a_box_has_the_dimension_of_its_family(tmp_path):
    def cubes(box):
        return parse_meshes({"family": "cubes", "levels": [0], "box": box}, tmp_path)[0]

    assert cubes([0, 1] * 3) == GeneratedMesh("cubes", 0)
    assert generate_mesh(**cubes([0, 1, 0, 1, 0, 2]).recipe()).vertices[:, 2].max() == 2
    with pytest.raises(InputError, match="z0 < z1"):
        cubes([0, 1, 0, 1])
