"""Runs one contender on one workload, in a fresh process."""

import contextlib
import json
import os
import re
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Iterator, NamedTuple, Optional

from programs import one_whole_pass, output_of, record_of

BASELINE = "textbook"
CACHE_MODEL = "model"  # the traced pass of rc:1, on the host's caches
ROSS = "ross"  # on 2 MPI ranks
BUSY = "+busy"  # after MODE:PES, adds a process that spins on one of the run's cores
NAME = re.compile(rf"{BASELINE}|{CACHE_MODEL}|{ROSS}|[a-z]+:\d+({re.escape(BUSY)})?")


@dataclass(frozen=True)
class Workload:
    model: str
    end: float
    params: tuple[str, ...] = ()


WORKLOADS = {
    "pcs": Workload("pcs", 5000),
    "atm": Workload("atm", 2000),
    "phold": Workload("phold", 1000),
    "phold-large": Workload("phold", 4, ("lps=131072", "population=16")),
}


class Result(NamedTuple):
    rate: float
    committed: int
    digest: Optional[str]


@dataclass(frozen=True)
class Programs:
    folder: Path
    ross: Optional[Path] = None

    def run(self, workload: Workload, contender: str) -> Result:
        if contender == ROSS:
            return self._run_ross(workload)
        record = self.record(workload, contender)
        committed = record["events"]["committed"]
        rate = record["timing"]["event_rate"]
        if contender == CACHE_MODEL:
            rate = committed / record["timing"]["modelled_pass_seconds"]
        return Result(rate, committed, record["digest"])

    def record(self, workload: Workload, contender: str) -> Any:
        if contender == BASELINE:
            words = [workload.model, str(workload.end), *workload.params]
            return json.loads(output_of([str(self.folder / "twstudy-textbook"), *words]))
        if contender == CACHE_MODEL:
            return record_of(self.command(workload, "rc:1", counters="model"))
        with _busy_core() if contender.endswith(BUSY) else contextlib.nullcontext():
            return record_of(self.command(workload, contender.removesuffix(BUSY)))

    def command(self, workload: Workload, contender: str, counters: str = "none") -> list[str]:
        mode, procs = contender.split(":")
        twstudy = str(self.folder / "twstudy")
        command = [twstudy, "run", f"--model={workload.model}", *one_whole_pass(twstudy)]
        command += [f"--end={workload.end}", *(f"--set={param}" for param in workload.params)]
        command += ["--period=8"] * (mode == "pss")  # so that any two builds do the same work
        return command + [f"--mode={mode}", f"--procs={procs}", f"--counters={counters}"]

    def _run_ross(self, workload: Workload) -> Result:
        given = {"lps": "8192", "population": "1", "remote": "0.25", "lookahead": "0.1"}
        given.update(param.partition("=")[::2] for param in workload.params)
        command = ["mpirun", "-np", "2", "--bind-to", "core", str(self.ross), "--synch=3"]
        command += [f"--end={workload.end}", f"--nlp={int(given['lps']) // 2}"]
        command += [f"--start-events={given['population']}", f"--remote={given['remote']}"]
        command += [f"--lookahead={given['lookahead']}"]
        with tempfile.TemporaryDirectory() as folder:  # it leaves a file where it runs
            text = output_of(command, folder)
        events = re.search(r"Net Events Processed\s+(\d+)", text)
        seconds = re.search(r"Running Time = ([\d.]+)", text)
        if not events or not seconds:
            sys.exit(f"{self.ross} printed no statistics; name ROSS's phold program")
        return Result(int(events[1]) / float(seconds[1]), int(events[1]), None)


@contextlib.contextmanager
def _busy_core() -> Iterator[None]:
    """The first usable CPU, where the first thread of a run goes."""
    spin = f"import os\nprint(flush=True)\nwhile os.getppid() == {os.getpid()}: sum(range(9999))"
    with subprocess.Popen([sys.executable, "-c", spin], stdout=subprocess.PIPE) as process:
        try:
            os.sched_setaffinity(process.pid, {min(os.sched_getaffinity(0))})
            assert process.stdout is not None
            process.stdout.readline()
            yield
        finally:
            process.kill()
