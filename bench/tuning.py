"""Compares what twstudy chooses by itself with the best that a user could choose.

The contenders take turns, and each figure is the median of the ratios within a turn. Exits 1 if
--period auto has under 95% of the best fixed period's rate, or if --mapping profile has under 90%
of the natural mapping's.
"""

import statistics
import sys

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


def periods_do_well(run: list[str], turns: int) -> bool:
    """The best period is measured again, since the best of many noisy rates is too high."""
    print("| model | state | best fixed period | auto / best | 8 / best |\n" + "| --- " * 5 + "|")
    least = 1.0
    for model, words in MODELS.items():
        for size in ("80", "1K", "16K"):
            pss = [*run, *words, "--mode=pss", f"--state-bytes={size}"]
            periods = PERIODS[2:] if size == "16K" else PERIODS  # the shortest are very slow
            fixed = rates(pss, {period: [f"--period={period}"] for period in periods}, 3)
            best = max(fixed, key=lambda period: statistics.median(fixed[period]))
            final = rates(pss, {each: [f"--period={each}"] for each in (best, "auto", "8")}, turns)
            ratio, text = median_ratio(final["auto"], final[best])
            least = min(least, ratio)
            _, usual = median_ratio(final["8"], final[best])
            print(f"| {model} | {size} | {best} | {text} | {usual} |", flush=True)
    return least >= 0.95


def mappings_do_well(run: list[str], turns: int) -> bool:
    print("| LP numbers | rate / natural |\n| --- | --- |")
    found = rates(run, MAPPINGS, turns)
    for name in list(MAPPINGS)[1:]:
        print(f"| {name} | {median_ratio(found[name], found['natural'])[1]} |")
    return median_ratio(found["shuffled, by profile"], found["natural"])[0] >= 0.9


def main() -> int:
    parser = parser_for("scripts/tuning", __doc__)
    parser.add_argument("--procs", type=int, default=2)
    parser.add_argument("--repeat", type=int, default=7, choices=range(1, 100), metavar="N")
    options = parser.parse_args()
    run = [str(options.bin / "twstudy"), "run", "--counters=none", "--warmup=30%"]
    run.append(f"--procs={options.procs}")
    lattice = f"--model={options.bin.parent / 'bench/lattice.so'}"
    met = [mappings_do_well([*run, lattice], options.repeat), periods_do_well(run, options.repeat)]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
