"""Runs one contender on one workload, in a fresh process."""

import contextlib
import json
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Iterator

from programs import BIN, ONE_PASS, Config, Record, events_of, output_of, record_of

BASELINE = "textbook"
CACHE_MODEL = "model"  # the traced pass of rc:1, on the host's caches
ROSS = "ross"  # on 2 MPI ranks
BUSY = "+busy"  # after MODE:PES, adds a process that spins on one of the run's cores
NAME = re.compile(rf"{BASELINE}|{CACHE_MODEL}|{ROSS}|[a-z]+:\d+({re.escape(BUSY)})?")


def workload(model: str, end: float, params: str = "") -> Config:
    return {"model": model, "end": end, "params": dict(each.split("=") for each in params.split())}


WORKLOADS = {
    "pcs": workload("pcs", 5000),
    "atm": workload("atm", 2000),
    "phold": workload("phold", 1000),
    "phold-large": workload("phold", 4, "lps=131072 population=16"),
}


def config_of(work: Config, contender: str) -> Config:
    mode, procs = contender.split(":")
    period = 8 if mode == "pss" else None  # so that any two builds do the same work
    return {**ONE_PASS, **work, "mode": mode, "procs": procs, "period": period}


def run(work: Config, contender: str, ross: Path) -> Record:
    """A record with at least the committed events, the digest and the event rate."""
    if contender == ROSS:
        return _run_ross(work, ross)
    if contender == BASELINE:
        words = [work["model"], str(work["end"]), *map("=".join, work["params"].items())]
        return json.loads(output_of([str(BIN / "twstudy-textbook"), *words]))
    if contender == CACHE_MODEL:
        record = record_of({**config_of(work, "rc:1"), "counters": "model"})
        rate = events_of(record) / record["timing"]["modelled_pass_seconds"]
        return {**record, "timing": {"event_rate": rate}}
    with _busy_core() if contender.endswith(BUSY) else contextlib.nullcontext():
        return record_of(config_of(work, contender.removesuffix(BUSY)))


def _run_ross(work: Config, ross: Path) -> Record:
    given = {"lps": 8192, "population": 1, "remote": 0.25, "lookahead": 0.1, **work["params"]}
    command = ["mpirun", "-np", "2", "--bind-to", "core", str(ross.resolve()), "--synch=3"]
    command += [f"--end={work['end']}", f"--nlp={int(given['lps']) // 2}"]
    command += [f"--start-events={given['population']}", f"--remote={given['remote']}"]
    command += [f"--lookahead={given['lookahead']}"]
    with tempfile.TemporaryDirectory() as folder:  # it leaves a file where it runs
        text = output_of(command, folder)
    events = re.search(r"Net Events Processed\s+(\d+)", text)
    seconds = re.search(r"Running Time = ([\d.]+)", text)
    if not events or not seconds:
        sys.exit(f"{ross} printed no statistics; name ROSS's phold program")
    rate = int(events[1]) / float(seconds[1])
    return {"events": {"committed": events[1]}, "digest": None, "timing": {"event_rate": rate}}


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
