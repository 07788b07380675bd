"""Measures twstudy against the textbook event loop, and says which targets it meets.

The contenders of a workload run in turn, each in a fresh process, and must agree on the count of
events and the digest. Exits 1 if a target is missed.
"""

import argparse
import os
import statistics
import sys
from pathlib import Path

from contenders import BASELINE, BUSY, CACHE_MODEL, NAME, ROSS, WORKLOADS, Programs, Workload
from programs import parser_for
from scale import CHECKS, Verdicts

HARD = {
    "phold-tight": Workload(
        "phold", 20000, ("lps=64", "population=2", "remote=0.9", "lookahead=0")
    ),
    "pcs-tight": Workload("pcs", 300000, ("grid=8", "move-mean=200")),
    "atm-aligned": Workload("atm", 1000, ("aligned=true",)),
}
CONTENDERS = (BASELINE, *"seq:1 none:1 rc:1 css:2 pss:2 iss:2 rc:2 rcc:2 rc:16".split())
HARD_CONTENDERS = ("seq:1", "rc:2", "rc:16", f"rc:2{BUSY}", f"rc:16{BUSY}")

# The workload, a contender, the one it is measured against, and the least ratio.
TARGETS = (
    ("pcs", "rc:2", BASELINE, 9),
    ("atm", "rc:2", BASELINE, 3),
    ("phold", "rc:2", BASELINE, 3),
    ("phold-large", "rc:2", BASELINE, 6),
    *((name, "rc:1", "none:1", 0.97) for name in WORKLOADS),
    *((name, "rc:1", "seq:1", 0.8) for name in WORKLOADS),
    *((name, "rc:2", "rc:1", 1.7) for name in ("pcs", "phold-large")),
    *((name, "rc:2", ROSS, 8) for name in ("phold", "phold-large")),
    *((name, "rcc:2", "rc:2", 0.97) for name in ("pcs", "atm", "phold")),
    ("pcs", "rc:16", "rc:2", 0.5),
    ("pcs", CACHE_MODEL, "rc:1", 0.1),
    *((name, "rc:2", "seq:1", 0.25) for name in HARD),
    *((name, other, "seq:1", 0.1) for name in HARD for other in ("rc:16", f"rc:2{BUSY}")),
)


def contenders_for(name: str, given: list[str], with_ross: bool) -> list[str]:
    usual = HARD_CONTENDERS if name in HARD else CONTENDERS + (CACHE_MODEL,) * (name == "pcs")
    ross = with_ross and name in ("phold", "phold-large")
    return [each for each in given or usual if each != ROSS] + [ROSS] * ross


def measure(
    programs: Programs, name: str, contenders: list[str], rounds: int
) -> dict[str, list[float]]:
    rates: dict[str, list[float]] = {contender: [] for contender in contenders}
    counts, digests = set(), set()
    for turn in range(rounds):
        # No contender always follows the same one.
        for contender in contenders if turn % 2 == 0 else reversed(contenders):
            result = programs.run({**WORKLOADS, **HARD}[name], contender)
            rates[contender].append(result.rate)
            counts.add(result.committed)
            digests.add(result.digest)
            if len(counts) > 1:
                sys.exit(f"{name}: {contender} committed another count of events: {sorted(counts)}")
            if len(digests - {None}) > 1:
                sys.exit(f"{name}: {contender} ended in a different state")
    return rates


def report(name: str, rates: dict[str, list[float]]) -> Verdicts:
    medians = {contender: statistics.median(each) for contender, each in rates.items()}
    first = next(iter(medians), "")
    print(f"{name}: million events/s (median, least, most), and the ratio to {first}")
    for contender, each in rates.items():
        millions = (f"{rate / 1e6:7.2f}" for rate in (medians[contender], min(each), max(each)))
        print(f"  {contender:10}", *millions, f"{medians[contender] / medians[first]:7.2f}")
    for workload, contender, other, least in TARGETS:
        if workload == name and contender in medians and other in medians:
            found = medians[contender] / medians[other]
            yield f"{contender} / {other} = {found:.3f}, at least {least}", found >= least


def parse() -> argparse.Namespace:
    names = [*WORKLOADS, *HARD, *CHECKS]
    parser = parser_for("scripts/bench", __doc__)
    parser.add_argument("--rounds", type=int, default=5, help="runs of each contender (default 5)")
    parser.add_argument("--workload", nargs="+", choices=names, default=names)
    parser.add_argument("--contender", nargs="+", metavar="MODE:PES", default=[])
    parser.add_argument(
        "--ross", type=Path, metavar="PHOLD", help="ROSS's phold, to run with mpirun"
    )
    options = parser.parse_args()
    if options.rounds < 1:
        parser.error("--rounds must be at least 1")
    if not all(map(NAME.fullmatch, options.contender)):
        parser.error(f"a contender is {BASELINE}, {CACHE_MODEL}, or like rc:2 or rc:2{BUSY}")
    if options.ross and not (options.ross.is_file() and os.access(options.ross, os.X_OK)):
        parser.error(f"'{options.ross}' is not a program; name the phold that ROSS's build makes")
    if ROSS in options.contender and not options.ross:
        parser.error(f"contender {ROSS} needs --ross")
    return options


def main() -> int:
    options = parse()
    programs = Programs(options.bin, options.ross and options.ross.resolve())
    all_met = True
    for name in options.workload:
        if name in CHECKS:
            print(CHECKS[name].__doc__)
            verdicts = CHECKS[name](programs, options.rounds)
        else:
            contenders = contenders_for(name, options.contender, bool(options.ross))
            verdicts = report(name, measure(programs, name, contenders, options.rounds))
        for claim, met in verdicts:
            print(f"  {'met   ' if met else 'MISSED'} {claim}", flush=True)
            all_met &= met
    return 0 if all_met else 1


if __name__ == "__main__":
    sys.exit(main())
