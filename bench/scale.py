"""How time and memory grow with the run's length, its LPs and its PEs."""

import statistics
import time
from typing import Iterator

from contenders import config_of, workload
from programs import Config, Record, in_turn, median_mib, median_rate, modelled_rate, record_of

Verdicts = Iterator[tuple[str, bool]]


def _turns(rounds: int, *runs: tuple[Config, str]) -> list[list[Record]]:
    turns = in_turn(lambda i: record_of(config_of(*runs[i])), range(len(runs)), rounds)
    return list(turns.values())


def _seconds_outside_the_loop(work: Config) -> float:
    start = time.monotonic()
    inside: float = record_of(config_of(work, "rc:2"))["timing"]["seconds"]
    return time.monotonic() - start - inside


def memory(rounds: int) -> Verdicts:
    """pcs, rc:2: peak resident memory"""
    runs = [(workload("pcs", end), "rc:2") for end in (5000, 50000)]
    short, long = map(median_mib, _turns(rounds, *runs))
    yield f"{short:.0f} MiB, under 64", short < 64
    # Memory comes in huge pages of 2 MiB, and timing decides whether a PE just reaches its last.
    yield f"{long:.0f} MiB at ten times the end time, at most 4 more", long <= short + 4


def lps(rounds: int) -> Verdicts:
    """rc:2: more LPs"""
    for model, usual_end, end, param, factor in (
        ("pcs", 5000, 5000, "grid=380", 10),
        ("atm", 2000, 200, "fan-in=64", 61),
    ):
        usual, large = workload(model, usual_end), workload(model, end, param)
        small, big = _turns(rounds, (usual, "rc:2"), (large, "rc:2"))
        name = f"{model} {param}, with {factor} times the LPs"
        slower, larger = median_rate(small) / median_rate(big), median_mib(big) / median_mib(small)
        yield f"{name}: {slower:.2f} times the time per event, at most 2", slower <= 2
        yield f"{name}: {larger:.1f} times the memory, at most {factor}", larger <= factor
    for model, param in (("phold", "lps=1000000"), ("pcs", "grid=1000"), ("atm", "fan-in=100")):
        _seconds_outside_the_loop(workload(model, 2))  # the first run may compile the model
        large = workload(model, 2, param)
        rest = statistics.median(_seconds_outside_the_loop(large) for _ in range(rounds))
        yield f"{model} {param}: {rest:.2f} s for all but the event loop, under 2", rest < 2


def pes(rounds: int) -> Verdicts:
    """phold, rc, in which every PE sends to every other: more PEs"""
    counts = (1, 64, 256, 1024)
    runs = [(workload("phold", 300), f"rc:{count}") for count in counts]
    one, *many = map(median_mib, _turns(rounds, *runs))
    each = [1024 * (mib - one) / count for mib, count in zip(many, counts[1:])]
    for count, kib in zip(counts[2:], each[1:]):
        yield f"{kib:.0f} KiB a PE at {count}, at most the {each[0]:.0f} at 64", kib <= each[0]


def cores(_rounds: int) -> Verdicts:
    """rc, modelled on epyc-9355: million events/s on 1, 16 and 64 PEs"""
    for model, end, least in (("phold", 200, 2.5), ("atm", 600, 1)):
        work = {**workload(model, end), "machine": "epyc-9355", "warmup": "40%"}
        one, some, all_ = (modelled_rate(config_of(work, f"rc:{n}")) / 1e6 for n in (1, 16, 64))
        rates = f"{model}: {one:.1f}, {some:.0f} and {all_:.0f}"
        yield f"{rates}; 64 / 16 = {all_ / some:.2f}, at least {least}", all_ >= least * some


CHECKS = {"memory": memory, "lps": lps, "pes": pes, "cores": cores}
