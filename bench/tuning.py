"""Compares what twstudy chooses by itself with the best that a user could choose.

The contenders take turns, and each figure is the median of the ratios within a turn. Exits 1 if
--period auto has under 95% of the best fixed period's rate, or if shuffled LPs have under 90% of
the natural order's rate, by default or by profile. Mappings are also modelled on 64 PEs of
epyc-9355.
"""

import argparse
from typing import Iterable

from contenders import workload
from programs import ROOT, Config, Ratio, Record, add_rounds, in_turn, median_rate, print_head
from programs import print_row, record_of

PERIODS = ("1", "2", "4", "8", "16", "32", "64", "128", "256")
MODELS = {
    "pcs": workload("pcs", 60000, "grid=40"),
    "phold, with many rollbacks": workload(
        "phold", 16000, "lps=128 population=2 remote=0.9 lookahead=0"
    ),
    "atm": workload("atm", 10000, "fan-in=8"),
}
MAPPINGS: dict[str, Config] = {
    "natural": {},
    "natural, by profile": {"mapping": "profile"},
    "shuffled": {"params": {"shuffled": "true"}},
    "shuffled, in blocks": {"params": {"shuffled": "true"}, "mapping": "blocks"},
    "shuffled, by profile": {"params": {"shuffled": "true"}, "mapping": "profile"},
}


def with_periods(pss: Config, periods: Iterable[str], rounds: int) -> dict[str, list[Record]]:
    return in_turn(lambda period: record_of({**pss, "period": period}), periods, rounds)


def periods_do_well(timed: Config, rounds: int) -> bool:
    """The three best periods are measured again, since the best of many noisy rates is too high."""
    print_head("model", "state", "best fixed period", "auto / best", "8 / best")
    met = True
    for model, work in MODELS.items():
        for size in ("112" if model == "atm" else "80", "1K", "16K"):
            pss = {**timed, **work, "mode": "pss", "state_bytes": size}
            periods = PERIODS[3:] if size == "16K" else PERIODS  # the shortest are very slow
            first = with_periods(pss, periods, 3)
            leaders = [*sorted(first, key=lambda period: median_rate(first[period]))[-3:], "8"]
            final = with_periods(pss, [*leaders, "auto"], rounds)
            best = min(leaders, key=lambda period: Ratio(final["auto"], final[period]).median)
            auto, eight = (Ratio(final[period], final[best]) for period in ("auto", "8"))
            print_row(model, size, best, f"{auto:.2f}", f"{eight.median:.2f}")
            met &= auto.median >= 0.95
    return met


def mappings_do_well(timed: Config, rounds: int) -> bool:
    print_head("LP numbers", "timed", "modelled", "remote", "imbalance")
    timed = {**timed, "model": ROOT / "bench/lattice.hpp"}
    modelled = {**timed, "end": 100, "machine": "epyc-9355", "procs": 64}
    turns = in_turn(lambda name: record_of({**timed, **MAPPINGS[name]}), MAPPINGS, rounds)
    rates, least = {}, {}
    for name, mapping in MAPPINGS.items():
        record = record_of({**modelled, **mapping})
        rates[name] = record["counters"]["modelled_pass"]["event_rate"]
        ratio, predicted = Ratio(turns[name], turns["natural"]), rates[name] / rates["natural"]
        least[name] = min(ratio.median, predicted)
        remote, imbalance = (record["balance"][key] for key in ("remote_share", "imbalance"))
        print_row(name, f"{ratio:.2f}", f"{predicted:.2f}", f"{remote:.0%}", f"{imbalance:.2f}")
    return bool(min(least["shuffled"], least["shuffled, by profile"]) >= 0.9)


def main(parser: argparse.ArgumentParser) -> bool:
    parser.add_argument("--procs", type=int, default=2, help="for the timed runs (default 2)")
    add_rounds(parser, 9)
    options = parser.parse_args()
    timed = {"warmup": "30%", "procs": options.procs}
    return mappings_do_well(timed, options.rounds) & periods_do_well(timed, options.rounds)
