"""How time and memory grow with the run's length, its LPs and its PEs."""

import statistics
import time
from typing import Any, Iterator

from contenders import Programs, Workload
from programs import record_of

Verdicts = Iterator[tuple[str, bool]]


def _medians(programs: Programs, rounds: int, *runs: tuple[Workload, str]) -> list[Any]:
    """For each run, taken in turn: ns per event, MiB, and seconds outside the event loop."""
    samples: list[list[tuple[float, float, float]]] = [[] for _ in runs]
    for _ in range(rounds):
        for sample, (workload, contender) in zip(samples, runs):
            start = time.monotonic()
            record = programs.record(workload, contender)
            rest = time.monotonic() - start - record["timing"]["seconds"]
            mib = record["memory"]["peak_rss_bytes"] / 2**20
            sample.append((1e9 / record["timing"]["event_rate"], mib, rest))
    return [list(map(statistics.median, zip(*sample))) for sample in samples]


def memory(programs: Programs, rounds: int) -> Verdicts:
    """pcs, rc:2: peak resident memory"""
    runs = [(Workload("pcs", end), "rc:2") for end in (5000, 50000)]
    (_, short, _), (_, long, _) = _medians(programs, rounds, *runs)
    yield f"{short:.0f} MiB, under 64", short < 64
    # Memory comes in huge pages of 2 MiB, and timing decides whether a PE just reaches its last.
    yield f"{long:.0f} MiB at ten times the end time, at most 4 more", long <= short + 4


def lps(programs: Programs, rounds: int) -> Verdicts:
    """rc:2: more LPs"""
    for usual, large, factor in (
        (Workload("pcs", 5000), Workload("pcs", 5000, ("grid=380",)), 10),
        (Workload("atm", 2000), Workload("atm", 200, ("fan-in=64",)), 61),
    ):
        small, big = _medians(programs, rounds, (usual, "rc:2"), (large, "rc:2"))
        name = f"{large.model} {large.params[0]}, with {factor} times the LPs"
        slower, larger = big[0] / small[0], big[1] / small[1]
        yield f"{name}: {slower:.2f} times the time per event, at most 2", slower <= 2
        yield f"{name}: {larger:.1f} times the memory, at most {factor}", larger <= factor
    for model, param in (("phold", "lps=1000000"), ("pcs", "grid=1000"), ("atm", "fan-in=100")):
        ((_, _, rest),) = _medians(programs, rounds, (Workload(model, 2, (param,)), "rc:2"))
        yield f"{model} {param}: {rest:.2f} s for all but the event loop, under 2", rest < 2


def pes(programs: Programs, rounds: int) -> Verdicts:
    """phold, rc, in which every PE sends to every other: more PEs"""
    counts = (1, 64, 256, 1024)
    runs = [(Workload("phold", 300), f"rc:{count}") for count in counts]
    one, *many = (mib for _, mib, _ in _medians(programs, rounds, *runs))
    each = [1024 * (mib - one) / count for mib, count in zip(many, counts[1:])]
    for count, kib in zip(counts[2:], each[1:]):
        yield f"{kib:.0f} KiB a PE at {count}, at most the {each[0]:.0f} at 64", kib <= each[0]


def _modelled_rate(programs: Programs, workload: Workload, count: int) -> float:
    command = programs.command(workload, f"rc:{count}", counters="model")
    command.remove("--warmup=0")
    record = record_of([*command, "--machine=epyc-9355", "--warmup=40%"])
    return float(record["counters"]["modelled_pass"]["event_rate"])


def cores(programs: Programs, _rounds: int) -> Verdicts:
    """rc, modelled on epyc-9355: million events/s on 1, 16 and 64 PEs"""
    for workload, least in ((Workload("phold", 200), 2.5), (Workload("atm", 600), 1)):
        one, some, all_ = (_modelled_rate(programs, workload, n) / 1e6 for n in (1, 16, 64))
        rates = f"{workload.model}: {one:.1f}, {some:.0f} and {all_:.0f}"
        yield f"{rates}; 64 / 16 = {all_ / some:.2f}, at least {least}", all_ >= least * some


CHECKS = {"memory": memory, "lps": lps, "pes": pes, "cores": cores}
