"""Compares what twstudy chooses by itself with the best that a user could choose.

The contenders take turns, and each figure is the median of the ratios within a turn. Exits 1 if
--period auto has under 95% of the best fixed period's rate, or if --mapping profile has under 90%
of the natural mapping's. Mappings are also modelled on 64 PEs of epyc-9355.
"""

import statistics
import sys
from typing import Sequence

from programs import median_ratio, parser_for, record_of

PERIODS = ("1", "2", "4", "8", "16", "32", "64", "128", "256")
MODELS = {
    "pcs": ["--model=pcs", "--set=grid=40", "--end=60000"],
    "phold, with many rollbacks": [
        *("--model=phold", "--set=lps=128", "--set=population=2", "--set=remote=0.9"),
        *("--set=lookahead=0", "--end=16000"),
    ],
    "atm": ["--model=atm", "--set=fan-in=8", "--end=10000"],
}
MAPPINGS: dict[str, list[str]] = {
    "natural": [],
    "natural, by profile": ["--mapping=profile"],
    "shuffled": ["--set=shuffled=true"],
    "shuffled, by profile": ["--set=shuffled=true", "--mapping=profile"],
}


def rates(run: list[str], contenders: dict[str, list[str]], turns: int) -> dict[str, list[float]]:
    found: dict[str, list[float]] = {name: [] for name in contenders}
    for _ in range(turns):
        for name, words in contenders.items():
            found[name].append(record_of([*run, *words])["timing"]["event_rate"])
    return found


def compare_periods(pss: list[str], periods: Sequence[str], turns: int) -> tuple[float, str]:
    """auto's ratio to the best period, and the cells of a row. The three best periods are measured
    again, since the best of many noisy rates is too high."""
    first = rates(pss, {period: [f"--period={period}"] for period in periods}, 3)
    leaders = sorted(first, key=lambda period: statistics.median(first[period]))[-3:]
    final = rates(pss, {each: [f"--period={each}"] for each in (*leaders, "auto", "8")}, turns)
    best = min((*leaders, "8"), key=lambda period: median_ratio(final["auto"], final[period]))
    ratio, text = median_ratio(final["auto"], final[best])
    return ratio, f"{best} | {text} | {median_ratio(final['8'], final[best])[0]:.2f}"


def periods_do_well(run: list[str], turns: int) -> bool:
    print("| model | state | best fixed period | auto / best | 8 / best |\n" + "| --- " * 5 + "|")
    least = 1.0
    for model, words in MODELS.items():
        for size in ("112" if model == "atm" else "80", "1K", "16K"):
            pss = [*run, *words, "--mode=pss", f"--state-bytes={size}"]
            periods = PERIODS[3:] if size == "16K" else PERIODS  # the shortest are very slow
            ratio, cells = compare_periods(pss, periods, turns)
            least = min(least, ratio)
            print(f"| {model} | {size} | {cells} |", flush=True)
    return least >= 0.95


def mappings_do_well(timed: list[str], modelled: list[str], turns: int) -> bool:
    print("| LP numbers | timed | modelled | remote | imbalance |\n" + "| --- " * 5 + "|")
    found = rates(timed, MAPPINGS, turns)
    records = {name: record_of([*modelled, *words]) for name, words in MAPPINGS.items()}
    natural = records["natural"]["counters"]["modelled_pass"]["event_rate"]
    least = {}
    for name, record in records.items():
        ratio, text = median_ratio(found[name], found["natural"])
        predicted = record["counters"]["modelled_pass"]["event_rate"] / natural
        least[name] = min(ratio, predicted)
        remote, imbalance = (record["balance"][key] for key in ("remote_share", "imbalance"))
        print(f"| {name} | {text} | {predicted:.2f} | {remote:.0%} | {imbalance:.2f} |")
    return bool(least["shuffled, by profile"] >= 0.9)


def main() -> int:
    parser = parser_for("scripts/tuning", __doc__)
    parser.add_argument("--procs", type=int, default=2, help="for the timed runs (default 2)")
    parser.add_argument("--rounds", type=int, default=9, choices=range(1, 100), metavar="N")
    options = parser.parse_args()
    run = [str(options.bin / "twstudy"), "run", "--warmup=30%"]
    timed = [*run, "--counters=none", f"--procs={options.procs}"]
    lattice = f"--model={options.bin.parent / 'bench/lattice.so'}"
    modelled = [*run, lattice, "--end=100", "--machine=epyc-9355", "--procs=64"]
    met = mappings_do_well([*timed, lattice], modelled, options.rounds)
    return 0 if periods_do_well(timed, options.rounds) and met else 1


if __name__ == "__main__":
    sys.exit(main())
