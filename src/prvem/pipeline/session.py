"""One run of the Snakefile: its plans, and what happens before the first job and after the last."""

import shlex
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from prvem.exceptions import PrvemError, located
from prvem.pipeline import machine
from prvem.pipeline.config import load_configuration
from prvem.pipeline.digests import PACKAGE, digest, digest_of
from prvem.pipeline.jobs import Jobs
from prvem.pipeline.ledger import Ledger
from prvem.pipeline.lock import lock
from prvem.pipeline.plan import PRINTED_MESHES, STATE, Plan

RESULTS = Path("results")
SUMMARIES = ("results/summary.txt", "results/extensions/summary.txt")

# Made anew whenever Snakemake has lost its records: rules that list it as an input then run again.
EPOCH = str(STATE / "epoch")

# The targets whose left-over files are removed. A file that two share belongs to the first.
TARGETS = ("all", "extensions", "paper")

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
    """`workflow` is Snakemake's object of that name, `root` the folder of the Snakefile."""

    def __init__(self, workflow: Any, root: Path) -> None:
        self.workflow = workflow
        self.root = root
        self.environment_file = str(root / "envs" / "environment.yaml")
        self._conda = any(
            method.name == "CONDA" for method in workflow.deployment_settings.deployment_method
        )
        self._alone = False
        self._left_over: list[str] = []
        with one_line_errors():
            given = workflow.config_settings
            files = [root / "config" / "config.yaml", *given.configfiles]
            self.configuration = load_configuration(files, given.config)
            extensions = self.configuration.extensions or root / "config" / "extensions.yaml"
            environment = digest(self.environment_file) if self._conda else ""
            self.plan = Plan("results", self.configuration.experiments, PRINTED_MESHES, environment)
            self.extensions = Plan(
                "results/extensions", load_configuration([extensions]).experiments, (), environment
            )
            on_cluster = workflow.resource_settings.nodes is not None
            self.jobs = Jobs(self.plan, self.extensions, on_cluster=on_cluster)
            if workflow.is_main_process:
                self._prepare()

    def shell_prefix(self) -> str:
        """Makes `python` in a rule run this copy of prvem, on one thread.

        The last bits of a threaded BLAS depend on the number of threads.
        """
        python = "command python" if self._conda else f"command {shlex.quote(sys.executable)}"
        if self._conda or PACKAGE.parent == self.root / "src":
            folder = _alone_in_folder(PACKAGE) if self._conda else PACKAGE.parent
            python = (
                f'PYTHONPATH={shlex.quote(str(folder))}"${{PYTHONPATH:+:$PYTHONPATH}}" {python}'
            )
        threads = " ".join(f"{name}=1" for name in THREAD_VARIABLES)
        prefix = f'set -euo pipefail; export {threads}; python() {{ {python} -P "$@"; }}; '
        return prefix.replace("{", "{{").replace("}", "}}")

    def start(self, published: Iterable[str]) -> None:
        """Before the first job: exclude other runs, keep to the machine, open the ledger."""
        with one_line_errors():
            if not self._alone:
                raise PrvemError(
                    f"another run is working in {Path.cwd()}; wait for it, or use --directory"
                )
            if self.workflow.local_exec:
                self._keep_to_machine()
            elif " " in sys.executable:
                raise PrvemError(
                    f"Snakemake cannot start cluster jobs with {sys.executable!r}, "
                    "as that path has a space; move the environment"
                )
            dag = self.workflow.dag
            wanted, complete = self._targets({str(file) for file in published})
            rebuilt = [str(file) for job in dag.needrun_jobs() for file in job.output]
            self._left_over = Ledger(RESULTS).begin(wanted, complete, rebuilt)

    def finish(self) -> None:
        """After the last job, failed or not: close the ledger and print warnings and summaries.

        Results of an earlier configuration go only once the new tables stand, so that a mistake
        in a mesh file or a solve that fails costs nothing that was there.
        """
        dag = self.workflow.dag
        pending = {job for job in dag.needrun_jobs() if not dag.finished(job)}
        outputs = [str(file) for job in dag.jobs if job not in pending for file in job.output]
        tables_stand = all(job.rule.name != "aggregate" for job in pending)
        with one_line_errors():
            Ledger(RESULTS).end(outputs, self._left_over if tables_stand else [])
            for warning in _warnings(job for job in dag.jobs if dag.finished(job)):
                print(warning, file=sys.stderr)
            for summary in SUMMARIES:
                if summary in outputs and Path(summary).exists():
                    print(Path(summary).read_text(encoding="utf-8"), end="", flush=True)

    def _prepare(self) -> None:
        STATE.mkdir(parents=True, exist_ok=True)
        if not Path(EPOCH).exists():
            Path(EPOCH).write_text("")
        self._alone = lock(STATE / "lock")
        if self._alone:
            plans = [plan for plan in (self.plan, self.extensions) if Path(plan.folder).exists()]
            files = [file for plan in plans for file in plan.intermediates]
            for name in Ledger(RESULTS).remove_damaged(files):
                print(f"{name} was cut short and will be built again", file=sys.stderr)
        self._check_formulas()

    def _check_formulas(self) -> None:
        """Parse the users' problems that are about to be solved; only they pay for sympy."""
        pending = {
            solve.experiment.name: solve.experiment
            for file, solve in self.plan.solves.items()
            if not solve.experiment.builtin and not Path(file).exists()
        }
        for experiment in pending.values():
            from prvem import load_problem

            with located(f"{experiment.place}.problem"):
                load_problem(experiment.problem)

    def _keep_to_machine(self) -> None:
        """Limits that `--resources` does not give come from the machine."""
        limits = {"mem_mb": machine.memory_mb(), "processors": machine.processors()}
        totals = self.workflow.scheduler.global_resources
        for name, limit in limits.items():
            if name not in totals:
                self.workflow.register_resource(name, limit)
                totals[name] = limit  # without this a running scheduler keeps no count of it
        self.jobs.memory_limit = totals["mem_mb"]
        for job in self.workflow.dag.needrun_jobs():
            if job.rule.name in ("solve", "control"):
                self.jobs.check_memory(job.wildcards)

    def _targets(self, published: set[str]) -> tuple[dict[str, str], set[str]]:
        """The target of each file of this run, and the targets that the run builds in full."""
        dag = self.workflow.dag
        tops = {target: [job for job in dag.jobs if job.rule.name == target] for target in TARGETS}
        complete = {target for target, jobs in tops.items() if jobs}
        tops["all"] += [job for job in dag.jobs if not published.isdisjoint(job.output)]
        plan_targets = {self.plan.folder: "all", self.extensions.folder: "extensions"}
        owners = {job: plan_targets.get(job.wildcards.get("folder"), "") for job in dag.jobs}
        for target, jobs in tops.items():
            for job in _upstream(dag, jobs):
                owners[job] = owners[job] or target
        wanted = {str(file): owner for job, owner in owners.items() for file in job.products()}
        if published and wanted.keys() >= published | set(self.plan.targets):
            complete.add("all")
        return wanted, complete


def _warnings(jobs: Iterable[Any]) -> list[str]:
    """What the jobs' logs warn of, such as a mended mesh, each once."""
    logs = [Path(file) for job in jobs for file in job.log]
    texts = [log.read_text(errors="replace") for log in logs if log.is_file()]
    return sorted(
        {line for text in texts for line in text.splitlines() if line.startswith("warning: ")}
    )


def _upstream(dag: Any, jobs: list[Any]) -> set[Any]:
    found, pending = set(jobs), list(jobs)
    while pending:
        fresh = set(dag.job_dependencies(pending.pop())) - found
        found |= fresh
        pending += fresh
    return found


def _alone_in_folder(package: Path) -> Path:
    """A folder that holds a link to `package` and none of the libraries installed beside it."""
    folder = (STATE / digest_of(str(package))).absolute()
    folder.mkdir(parents=True, exist_ok=True)
    with suppress(FileExistsError):
        (folder / package.name).symlink_to(package)
    return folder
