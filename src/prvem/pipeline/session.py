"""One run of the Snakefile: its jobs, what the rules ask about them, and the start and the end."""

import json
import shlex
import sys
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from pathlib import Path
from typing import Any

from prvem import machine
from prvem.exceptions import InputError, PrvemError, located
from prvem.memory import Needs
from prvem.pipeline import released, sizes, tidy
from prvem.pipeline.config import load_configuration
from prvem.pipeline.digests import PACKAGE, digest, digest_of, library
from prvem.pipeline.engine import Engine
from prvem.pipeline.lock import lock
from prvem.pipeline.plan import PRINTED_MESHES, Plan
from prvem.pipeline.steps import Step, outputs_of, receipts
from prvem.pipeline.store import STATE, Stored, is_whole
from prvem.pipeline.terminal import Terminal

STEP_LIBRARIES = (
    *("prvem", "snakemake", "numpy", "scipy", "shapely", "sympy"),
    *("pandas", "matplotlib", "matplot2tikz", "jinja2"),
)
THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)


@contextmanager
def one_line_errors() -> Iterator[None]:
    try:
        yield
    except (PrvemError, OSError) as error:
        sys.exit(f"error: {error}")


class Session:
    """`root` is the folder of the Snakefile. Nothing is written before `start`."""

    def __init__(self, engine: Engine, root: Path) -> None:
        self.root = root
        self.environment_file = str(root / "envs" / "environment.yaml")
        self.steps: dict[str, Step] = {}
        self._stored: dict[str, Stored] = {}  # by the stem of their file
        self._users_files: set[Path] = set()
        self._engine = engine
        self._asked: dict[str, Step] = {}  # the steps of this run's targets
        self._lacking: dict[str, Stored] = {}
        self._causes: dict[str, str] = {}
        self._memory_mb: int | None = None
        self._terminal = Terminal(engine.explains, engine.quiet, self._conclude)
        if engine.is_main:
            engine.intercept(self._terminal)
        if engine.is_main and not engine.on_cluster:
            self._memory_mb = engine.limit("mem_mb", machine.memory_mb())
            engine.limit("processors", machine.processors())
        with one_line_errors():
            files = [root / "config" / "config.yaml", *engine.config_files]
            self.configuration = load_configuration(files, engine.overrides)
            environment = digest(self.environment_file) if engine.conda else ""
            self.plan = Plan("results", self.configuration.experiments, PRINTED_MESHES, environment)
            if engine.is_main:
                self._check_formulas()

    def add(self, jobs: Iterable[Stored | Step]) -> list[str]:
        """Make jobs known, and return the outputs of the steps among them."""
        jobs = [job for job in jobs if isinstance(job, Stored) or job.outputs]
        self._users_files |= {Path(file).resolve() for job in jobs for file in job.reads}
        for job in jobs:
            if isinstance(job, Stored):
                self._stored.setdefault(Path(job.file).stem, job)
            else:
                self.steps[job.name] = job
        return outputs_of(jobs)

    def shell_prefix(self) -> str:
        """Makes `python` in a rule run this copy of prvem, on one thread.

        The last bits of a threaded BLAS depend on the number of threads.
        """
        python = (
            "command python" if self._engine.conda else f"command {shlex.quote(sys.executable)}"
        )
        if self._engine.conda or PACKAGE.parent == self.root / "src":
            folder = _alone_in_folder(PACKAGE) if self._engine.conda else PACKAGE.parent
            python = (
                f'PYTHONPATH={shlex.quote(str(folder))}"${{PYTHONPATH:+:$PYTHONPATH}}" {python}'
            )
        threads = " ".join(f"{name}=1" for name in THREAD_VARIABLES)
        prefix = f'set -euo pipefail; export {threads}; python() {{ {python} -P "$@"; }}; '
        return prefix.replace("{", "{{").replace("}", "}}")

    # What the rules ask about a job for the store.

    def stored_inputs(self, wildcards: Any, ancient: Callable[[str], str]) -> list[str]:
        """A whole file ignores its inputs' times, and those that are to be made again."""
        job = self._job(wildcards)
        if is_whole(job.file):
            return [ancient(file) for file in job.inputs if is_whole(file)]
        self._lacking[job.file] = job
        if Path(job.file).exists():
            self._engine.force([job.file])
        return list(job.inputs)

    def needs(self, wildcards: Any, attempt: int = 1) -> Needs:
        """A second attempt asks for twice as much."""
        needs = self._job(wildcards).needs()
        memory = attempt * needs.mem_mb + sizes.SNAKEMAKE_MB * self._engine.on_cluster
        return needs._replace(mem_mb=memory, runtime=attempt * needs.runtime)

    def group(self, wildcards: Any) -> str | None:
        """Small solves share a job on a cluster. What Snakemake itself needs there is no part."""
        return None if self._job(wildcards).needs().large else "small"

    def stored_order(self, wildcards: Any) -> str:
        job = self._job(wildcards)
        return json.dumps(
            {
                "file": job.file,
                "call": job.call,
                "description": job.description | {"limit": self._memory_mb},
                "sources": job.sources,
                "code": digest(*job.sources, drawing=False),
            }
        )

    def _job(self, wildcards: Any) -> Stored:
        if wildcards.name not in self._stored:
            sys.exit(f"error: {wildcards.name} is no mesh or solve of this configuration")
        return self._stored[wildcards.name]

    # What the rules ask about a step.

    def step_inputs(self, step: Step) -> list[str]:
        if self._engine.is_main and step.name not in self._asked:
            self._asked[step.name] = step
            with one_line_errors():
                self._check_outputs(step)
                current = step.is_current(self._causes_of(step))
            # Any job will do to get `finish` called, and nothing waits for this one.
            if not current or (step.name == "mesh_copies" and self._superseded()):
                self._engine.force(step.outputs)
        # Snakemake examines no job below a forced one, and `ancient` stops its news half-way.
        stored = filter(None, (self._stored.get(Path(file).stem) for file in step.inputs))
        meshes = sorted({file for job in stored for file in job.inputs})
        return list(dict.fromkeys([*step.inputs, *filter(is_whole, meshes)]))

    def step_memory(self, step: Step) -> int:
        return sizes.STEP_MB if step.local or not self._engine.on_cluster else sizes.DRAWING_MB

    def step_order(self, step: Step) -> str:
        sources = [*library(), "pipeline"]
        order = {"step": vars(step) | {"more": None}, "causes": self._causes_of(step)}
        return json.dumps(order | {"sources": sources, "code": digest(*sources)})

    def _causes_of(self, step: Step) -> str:
        """Steps are quick, so each depends on all our code. Where the checkout is plays no part."""
        if step.name not in self._causes:
            given = json.dumps([step.call, step.description, step.arguments, step.outputs])
            given = given.replace(json.dumps(str(self.root))[:-1], '"')
            self._causes[step.name] = digest_of(given, step.more and step.more(), self._step_code)
        return self._causes[step.name]

    @cached_property
    def _step_code(self) -> list[str]:
        return [digest(*library(), "pipeline", libraries=STEP_LIBRARIES), self.plan.environment]

    def _check_outputs(self, step: Step) -> None:
        for file in step.outputs:
            if Path(file).resolve() in self._users_files:
                raise InputError(
                    f"the configuration reads {file}, which this run would replace; "
                    "copy it to a place outside results/"
                )

    # The target `prune`.

    @cached_property
    def unused(self) -> list[Path]:
        return tidy.unused(self._stored, self.steps, self._users_files)

    # The start and the end of a run that has work to do.

    def start(self) -> None:
        """Exclude other runs, and refuse what cannot succeed."""
        if self._engine.only_touches:
            self._terminal.say("note: --touch has no effect here, as contents count and not times")
            return
        self._engine.drop_default_rate_limit()
        with one_line_errors():
            STATE.mkdir(parents=True, exist_ok=True)
            if not lock(STATE / "lock"):
                raise PrvemError(
                    f"another run is working in {Path.cwd()}; wait for it, or use --directory"
                )
            if self._engine.on_cluster and " " in sys.executable:
                raise PrvemError(
                    f"Snakemake cannot start cluster jobs with {sys.executable!r}, "
                    "as that path has a space; move the environment"
                )
            for job in self._lacking.values():
                if (needs := job.needs()).unknowns:
                    needs.check(job.description["title"], self._memory_mb)
                if Path(job.file).exists():
                    self._terminal.say(f"note: {job.file} is damaged and will be made again")
            tidy.remove_scratch()
            if released.take_over():
                self._terminal.say(
                    f"note: these results are of version 0.1; {released.COPIES}/ keeps a copy of "
                    "their tables, figures and meshes"
                )

    def finish(self) -> None:
        """Remove the tables and figures of other configurations, and print the verdicts.

        A step's old files go only once its new ones stand, so a failed solve costs nothing.
        """
        if self._engine.only_touches:
            return
        with one_line_errors():
            tidy.remove_superseded(self._superseded(), self.steps, self._users_files)
            stale = self._stale()
            self._conclude(stale)
            old = [file for file in outputs_of(stale.values()) if Path(file).exists()]
            if old:
                more = f" and {len(old) - 1} more files are" if old[1:] else " is"
                self._terminal.say(f"warning: {old[-1]}{more} still of an earlier run")

    def _conclude(self, stale: Collection[str] = ()) -> None:
        for name, step in self.steps.items():
            if step.shows and name in self._asked and name not in stale:
                self._terminal.show(Path(step.shows).read_text(encoding="utf-8"))

    def _superseded(self) -> list[Path]:
        current = {}
        for step in (step for step in self.steps.values() if len(receipts(step.name)) > 1):
            with suppress(PrvemError):  # a step that this configuration cannot run
                if step.is_current(causes := self._causes_of(step)):
                    current[step.name] = step.receipt(causes)
        return tidy.superseded(self.steps, current)

    def _stale(self) -> dict[str, Step]:
        """Those of this run's steps that are not current, or stand on one that is not."""
        asked = self._asked.values()
        stale = {step.name: step for step in asked if not step.is_current(self._causes_of(step))}
        for _ in asked:
            files = set(outputs_of(stale.values()))
            stale |= {step.name: step for step in asked if not files.isdisjoint(step.inputs)}
        return stale

    def _check_formulas(self) -> None:
        """Parse the users' problems that are about to be solved; only they pay for sympy."""
        pending = {
            solve.experiment.name: solve.experiment
            for solve in self.plan.solves
            if not solve.experiment.builtin and not Path(self.plan.solve_file(solve)).exists()
        }
        for experiment in pending.values():
            from prvem import load_problem

            with located(f"{experiment.place}.problem"):
                load_problem(experiment.problem)


def _alone_in_folder(package: Path) -> Path:
    """A folder that holds a link to `package` and none of the libraries installed beside it."""
    folder = (STATE / digest_of(str(package))).absolute()
    folder.mkdir(parents=True, exist_ok=True)
    with suppress(FileExistsError):
        (folder / package.name).symlink_to(package)
    return folder
