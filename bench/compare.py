"""Measures twstudy against the textbook event loop, and says which targets it meets.

The contenders of a workload run in turn, each in a fresh process, and must agree on the digest.
Exits 1 if a target is missed.
"""

import argparse
import json
import statistics
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

BASELINE = "textbook"
CACHE_MODEL = "model"  # the traced pass of rc:1, on the host's caches
CONTENDERS = (
    BASELINE,
    "seq:1",
    "none:1",
    "rc:1",
    "css:2",
    "pss:2",
    "iss:2",
    "rc:2",
    "rcc:2",
    "rc:16",
    CACHE_MODEL,
)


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

# The workload, a contender, the one it is measured against, and the least ratio.
TARGETS = (
    ("pcs", "rc:2", BASELINE, 6.0),
    ("pcs", "rc:16", "rc:2", 0.5),
    ("pcs", CACHE_MODEL, "rc:1", 0.1),
    *((name, "rcc:2", "rc:2", 0.97) for name in ("pcs", "atm", "phold")),
)


def run(programs: Path, workload: Workload, contender: str) -> Any:
    if contender == BASELINE:
        command = ["twstudy-textbook", workload.model, str(workload.end), *workload.params]
    else:
        mode, procs = ("rc", "1") if contender == CACHE_MODEL else contender.split(":")
        command = [
            "twstudy",
            "run",
            "--model",
            workload.model,
            "--end",
            str(workload.end),
            "--mode",
            mode,
            "--procs",
            procs,
            "--counters",
            "model" if contender == CACHE_MODEL else "none",
            "--json",
        ]
        command += [f"--set={param}" for param in workload.params]
    result = subprocess.run([programs / command[0], *command[1:]], capture_output=True, text=True)
    if result.returncode != 0:
        sys.exit(f"{' '.join(command)} failed: {result.stderr.strip()}")
    return json.loads(result.stdout)


def measure(
    programs: Path, name: str, contenders: list[str], rounds: int
) -> dict[str, list[float]]:
    rates: dict[str, list[float]] = {contender: [] for contender in contenders}
    digests = set()
    for turn in range(rounds):
        # No contender always follows the same one.
        for contender in contenders if turn % 2 == 0 else reversed(contenders):
            record = run(programs, WORKLOADS[name], contender)
            rates[contender].append(
                record["events"]["committed"] / record["timing"]["modelled_pass_seconds"]
                if contender == CACHE_MODEL
                else record["timing"]["event_rate"]
            )
            digests.add(record["digest"])
            if len(digests) > 1:
                sys.exit(f"{name}: {contender} ended in a different state")
    return rates


def verdict(claim: str, met: bool) -> bool:
    print(f"  {'met   ' if met else 'MISSED'} {claim}")
    return met


def report(name: str, rates: dict[str, list[float]]) -> bool:
    medians = {contender: statistics.median(each) for contender, each in rates.items()}
    print(f"{name}: million events/s (median, least, most), and the ratio to the baseline")
    for contender, each in rates.items():
        ratio = f"{medians[contender] / medians[BASELINE]:7.2f}" if BASELINE in medians else ""
        print(
            f"  {contender:10} {medians[contender] / 1e6:7.2f} {min(each) / 1e6:7.2f} "
            f"{max(each) / 1e6:7.2f} {ratio}"
        )
    met = True
    for workload, contender, other, least in TARGETS:
        if workload == name and contender in medians and other in medians:
            found = medians[contender] / medians[other]
            met &= verdict(f"{contender} / {other} = {found:.3f}, at least {least}", found >= least)
    return met


def report_memory(programs: Path, rounds: int) -> bool:
    def peaks(end: float) -> list[int]:
        records = [run(programs, Workload("pcs", end), "rc:2") for _ in range(rounds)]
        return sorted(round(each["memory"]["peak_rss_bytes"] / 2**20) for each in records)

    short, long = peaks(5000), peaks(50000)
    print("pcs, rc:2: peak resident memory")
    small = verdict(f"{short[0]} to {short[-1]} MiB, under 64", short[-1] < 64)
    # Memory comes in huge pages of 2 MiB, and timing decides whether a PE just reaches its last.
    flat = verdict(
        f"{long[0]} to {long[-1]} MiB at ten times the end time, the same to within "
        "a huge page for each PE",
        long[-1] <= short[-1] + 4,
    )
    return small and flat


def main() -> int:
    parser = argparse.ArgumentParser(prog="scripts/bench", description=__doc__)
    parser.add_argument("--bin", type=Path, required=True, help=argparse.SUPPRESS)
    parser.add_argument("--rounds", type=int, default=5, help="runs of each contender (default 5)")
    parser.add_argument(
        "--workload", nargs="+", choices=[*WORKLOADS, "memory"], default=[*WORKLOADS, "memory"]
    )
    parser.add_argument("--contender", nargs="+", metavar="MODE:PES", default=list(CONTENDERS))
    options = parser.parse_args()
    if options.rounds < 1:
        parser.error("--rounds must be at least 1")
    if any(
        each not in (BASELINE, CACHE_MODEL) and each.count(":") != 1 for each in options.contender
    ):
        parser.error(
            f"a contender is {BASELINE}, {CACHE_MODEL}, or a mode and a PE count such as rc:2"
        )
    met = True
    for name in options.workload:
        if name == "memory":
            met &= report_memory(options.bin, options.rounds)
        else:
            met &= report(name, measure(options.bin, name, options.contender, options.rounds))
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
