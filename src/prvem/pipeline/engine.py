"""All that we use of Snakemake beyond the documented language of Snakefiles.

pyproject.toml bounds Snakemake's version, and tests/pipeline/test_engine.py tries each use.
"""

import logging
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any


class Engine:
    """`workflow` is the object of that name in a Snakefile."""

    def __init__(self, workflow: Any) -> None:
        self._workflow = workflow
        output, methods = workflow.output_settings, workflow.deployment_settings.deployment_method
        self.config_files: list[Path] = list(workflow.config_settings.configfiles)
        self.overrides: dict[str, Any] = workflow.config_settings.config
        self.conda = any(method.name == "CONDA" for method in methods)
        self.on_cluster: bool = workflow.resource_settings.nodes is not None
        self.is_main: bool = workflow.is_main_process  # and not around a job on a cluster's node
        self.explains: bool = output.dryrun or output.verbose or output.printshellcmds
        self.quiet = {topic.name.lower() for topic in output.quiet or ()}

    @property
    def only_touches(self) -> bool:
        """Known once the run starts."""
        return bool(self._workflow.touch)

    def limit(self, resource: str, default: int) -> int:
        """The total that `--resources` gives; `default` becomes that if it gives none."""
        given = dict(self._workflow.global_resources.expand_items(constraints={}, evaluate=None))
        if resource not in given:
            self._workflow.register_resource(resource, default)
        return int(given.get(resource, default))

    def drop_default_rate_limit(self) -> None:
        """No run starts 100 jobs a second, but watching for that would take a whole processor.

        Each finished job adds a timer, which has all waiting jobs examined again every second.
        """
        scheduler = self._workflow.scheduler  # which exists once the run starts
        if (limit := scheduler.job_rate_limiter) and limit.max_jobs >= 100 * limit.timespan:
            scheduler.job_rate_limiter = None

    def force(self, files: Iterable[str]) -> None:
        """As `--forcerun FILES`; to be called by an input function.

        Snakemake has no documented way to say that a file which exists is wrong: its own tests
        rest on times and records, which `--touch` and a restored backup falsify.
        """
        self._workflow.dag.forcefiles.update(files)

    @staticmethod
    def intercept(show: Callable[[logging.LogRecord], bool]) -> None:
        """Let `show` say which messages reach the terminal. The log file gets them all."""
        for handler in logging.getLogger("snakemake.logging").handlers:
            if handler.name == "DefaultStreamHandler":
                handler.filters.insert(0, show)
