"""What a run prints: progress, warnings and failures. Snakemake's log file has the rest."""

import logging
import sys
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any

LOG_LINES = 20  # of a failed job
# What Snakemake says of a failed job beside the event that names its log.
_REPEATED = (
    "CalledProcessError",
    "Exiting because a job execution failed",
    "At least one job did not complete successfully",
    "Cannot restore",
    "--keep-incomplete mode is set",
)


class Terminal:
    """A filter for Snakemake's messages, whose events are those of its logger plugins.

    With `explains` it hides nothing. `quiet` holds the arguments of `--quiet`. `idle` is called
    when there is nothing to be done, in which case Snakemake calls no handler of the workflow.
    """

    def __init__(self, explains: bool, quiet: Collection[str], idle: Callable[[], None]) -> None:
        self._idle = idle
        self._explains = explains
        self._progresses = not {"all", "progress"} & set(quiet)
        self._silent = "all" in quiet
        self._running = False
        self._logs: dict[int, list[str]] = {}
        self._grouped: set[int] = set()
        self._said: set[str] = set()
        self._fifths = 0
        self._line_open = False

    def __call__(self, record: logging.LogRecord) -> bool:
        event, fields = str(getattr(record, "event", None) or ""), vars(record)
        self._running |= event == "workflow_started"
        if event == "job_info":
            self._logs[fields["jobid"]] = fields["log"]
        elif event == "job_finished":
            for line in _lines(self._logs.pop(fields["job_id"], [])):
                if line.startswith(("warning: ", "note: ")):
                    self._once(line)
        if self._explains:
            return True
        if not self._running:
            return not str(record.msg).startswith("Assuming unrestricted")
        if str(record.msg).startswith("Nothing to be done"):
            if not self._silent:
                self.say(record.msg)
                self._idle()
        elif event == "progress":
            self._progress(fields["done"], fields["total"])
        elif event == "job_error" and fields["jobid"] not in self._grouped:
            self._failure(f"Rule {fields['rule_name']}", fields["log"])
        elif event == "group_error":
            self._group_failure(fields["job_error_info"], fields["aux_logs"])
        elif event != "job_error" and _matters(record):
            self._close_line()
            return True
        return False

    def say(self, text: str) -> None:
        self._close_line()
        print(text, file=sys.stderr, flush=True)

    def show(self, text: str) -> None:
        """A result, as against a remark."""
        self._close_line()
        print(text, end="", flush=True)

    def _once(self, text: str) -> None:
        if text not in self._said:
            self._said.add(text)
            self.say(text)

    def _progress(self, done: int, total: int) -> None:
        """One line that is rewritten on a terminal; elsewhere a line for each fifth."""
        text, fifths = f"{done} of {total} jobs done", 5 * done // total
        if self._progresses and sys.stderr.isatty():
            print(f"\r{text}", end="", file=sys.stderr, flush=True)
            self._line_open = True
        elif self._progresses and fifths > self._fifths:
            self.say(text)
        self._fifths = fifths

    def _failure(self, subject: str, logs: list[str]) -> None:
        lines = _lines(logs)[-LOG_LINES:]
        if not lines:
            lines = ["It left no message. A job that is killed, as for lack of memory, ends so."]
        self._once("\n".join([f"{subject} failed; log: {', '.join(logs)}", *lines]))

    def _group_failure(self, jobs: list[dict[str, Any]], cluster_logs: list[str]) -> None:
        """Snakemake blames every job of the group, also those that finished or never began."""
        self._grouped |= {job["jobid"] for job in jobs}
        faulty = [
            job
            for job in jobs
            if any(line.startswith(("error: ", "Traceback")) for line in _lines(job["log"]))
        ]
        for job in faulty:
            self._failure(f"Rule {job['rule_name']}", job["log"])
        if not faulty:
            self._failure(f"A group of {len(jobs)} jobs", cluster_logs)

    def _close_line(self) -> None:
        if self._line_open:
            self._line_open = False
            print(file=sys.stderr)


def _matters(record: logging.LogRecord) -> bool:
    text = str(record.msg)
    if record.levelno < logging.WARNING:
        return text.startswith("Complete log")
    return not any(words in text for words in _REPEATED)


def _lines(logs: list[str]) -> list[str]:
    files = [path for path in map(Path, logs) if path.is_file()]
    return [line for file in files for line in file.read_text(errors="replace").splitlines()]
