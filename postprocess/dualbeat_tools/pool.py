"""Shares the cores among runs that do not depend on each other."""

import contextlib
import os
import re
import signal
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import Iterator, Optional, Sequence

from .command import UserError
from .runner import MPI_ENVIRONMENT, Run, Runner, failure

# A task yields the runs that it needs next, and goes on when they have all finished.
Task = Iterator[Sequence[Run]]

# Each mpirun would otherwise bind its ranks to the same first cores.
UNBOUND = {"OMPI_MCA_hwloc_base_binding_policy": "none", "PRTE_MCA_hwloc_default_binding_policy": "none"}
STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
SECONDS_TO_STOP = 30
# DualBeat says which flag set a wrong entry, but the user has not written these flags.
OWN_FLAG = re.compile(r"^--set '.*?': ")


class Process:
    """A run under way. It has a session of its own, since mpirun abandons its ranks if it gets a signal twice."""

    def __init__(self, runner: Runner, run: Run, ranks: int) -> None:
        self.run, self.ranks = run, ranks
        self.words = [*map(str, runner.command(run.prm, run.settings, run.directory, ranks)), *run.flags()]
        # Two mpiruns that share a session directory can remove it under each other.
        self.scratch = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
        self.log = Path(self.scratch.name, "log")
        environment = {**MPI_ENVIRONMENT, **UNBOUND, **os.environ, "OMPI_MCA_orte_tmpdir_base": self.scratch.name}
        with open(self.log, "wb") as log:
            self.child = subprocess.Popen(self.words, env=environment, stdin=subprocess.DEVNULL, stdout=log,
                                          stderr=subprocess.STDOUT, start_new_session=True)

    def check(self) -> None:
        """Raises the error of a run that has ended without finishing."""
        printed = self.log.read_text(errors="replace")
        self.scratch.cleanup()
        if self.child.returncode != 0:
            message = str(failure(self.words, self.child.returncode, printed, is_brief=True))
            raise UserError(f"{self.run.label}: {OWN_FLAG.sub('', message)}")
        if not self.run.summary().get("complete"):
            raise UserError(f"{self.run.label}: the run was stopped. Repeat the command to continue it.")

    def send(self, number: int) -> None:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(self.child.pid, number)


def stop(processes: Sequence[Process]) -> None:
    """Lets each run write a checkpoint, and waits until it has gone."""
    for process in processes:
        process.send(signal.SIGTERM)
    deadline = time.monotonic() + SECONDS_TO_STOP
    for process in processes:
        try:
            process.child.wait(max(0, deadline - time.monotonic()))
        except subprocess.TimeoutExpired:
            process.send(signal.SIGKILL)
            process.child.wait()
        process.scratch.cleanup()


@contextlib.contextmanager
def deferred_signals() -> Iterator[list[int]]:
    """Collects the signals that ask for a stop, so that none strikes between starting a process and recording it."""
    received: list[int] = []
    handlers = {number: signal.signal(number, lambda number, _: received.append(number))
                for number in STOP_SIGNALS if signal.getsignal(number) != signal.SIG_IGN}
    try:
        yield received
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)


def with_lost_states(run: Run) -> Run:
    """The run that has to come first: `run`, or a source of it whose kept state has been deleted."""
    if run.checkpoints() or not run.source or (run.source.checkpoints() and run.source.is_finished()):
        return run
    (run.source.directory / "summary.json").unlink(missing_ok=True)
    return with_lost_states(run.source)


@dataclass
class Pool:
    runner: Runner
    cores: int
    ranks: Optional[int]  # of each run; by default the runs that are ready share the free cores
    most_ranks: int  # that a run can use well
    keeps_states: bool  # also those that no run has asked to keep
    processes: list[Process] = field(default_factory=list)

    def complete(self, tasks: Sequence[Task]) -> None:
        """Earlier tasks go first, so that few are half done and hold saved states at any time."""
        awaited: dict[Task, Sequence[Run]] = {task: [] for task in tasks}
        with deferred_signals() as signals:
            try:
                while awaited and not signals:
                    self.advance(awaited)
                    self.start([run for runs in awaited.values() for run in runs])
                    while self.processes and not signals and not self.collect():
                        time.sleep(0.02)
            finally:
                stop(self.processes)
        if signals:
            print("Stopped. The same command continues from here.", file=sys.stderr)
            sys.exit(128 + signals[0])

    def is_under_way(self, run: Run) -> bool:
        return any(process.run.directory == run.directory for process in self.processes)

    def advance(self, awaited: dict[Task, Sequence[Run]]) -> None:
        """Takes each task to the next runs that have not finished, and drops the tasks that have ended."""
        for task in list(awaited):
            runs: Optional[Sequence[Run]] = awaited[task]
            while runs is not None and not (runs := [run for run in runs
                                                     if self.is_under_way(run) or not run.is_finished()]):
                runs = next(task, None)
            if runs is None:
                del awaited[task]
            else:
                awaited[task] = runs

    def start(self, runs: Sequence[Run]) -> None:
        needed = [with_lost_states(run) for run in runs if not self.is_under_way(run)]
        ready = list({run.directory: run for run in needed
                      if not self.is_under_way(run) and not (run.source and self.is_under_way(run.source))}.values())
        for position, run in enumerate(ready):
            free = self.cores - sum(process.ranks for process in self.processes)
            ranks = self.ranks or max(1, min(self.most_ranks, free // (len(ready) - position)))
            if ranks > free and self.processes:
                return
            print(f"Running {run.label}" + (f" on {ranks} ranks" if ranks > 1 else ""), flush=True)
            self.processes.append(Process(self.runner, run, ranks))

    def collect(self) -> bool:
        """Whether any run has ended."""
        ended = [process for process in self.processes if process.child.poll() is not None]
        for process in ended:
            self.processes.remove(process)
            process.check()
            if not self.keeps_states:
                process.run.discard_checkpoints(but_at=process.run.kept_time)
        return bool(ended)
