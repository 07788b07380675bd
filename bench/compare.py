"""Measures twstudy against the textbook event loop, and says which targets it meets.

The contenders of a workload run in turn, each in a fresh process, and must agree on the count of
events and the digest. Exits 1 if a target is missed.
"""

import argparse
import os
from pathlib import Path

from contenders import BASELINE, BUSY, CACHE_MODEL, NAME, ROSS, WORKLOADS, run, workload
from programs import Record, add_rounds, in_turn, median_rate, rates_of
from scale import CHECKS, Verdicts

HARD = {
    "phold-tight": workload("phold", 20000, "lps=64 population=2 remote=0.9 lookahead=0"),
    "pcs-tight": workload("pcs", 300000, "grid=8 move-mean=200"),
    "atm-aligned": workload("atm", 1000, "aligned=true"),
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


def measure(name: str, options: argparse.Namespace) -> dict[str, list[Record]]:
    usual = HARD_CONTENDERS if name in HARD else CONTENDERS + (CACHE_MODEL,) * (name == "pcs")
    contenders = [each for each in options.contender or usual if each != ROSS]
    contenders += [ROSS] * bool(options.ross and name in ("phold", "phold-large"))
    work = {**WORKLOADS, **HARD}[name]
    return in_turn(lambda each: run(work, each, options.ross), contenders, options.rounds, name)


def report(name: str, turns: dict[str, list[Record]]) -> Verdicts:
    medians = {contender: median_rate(records) for contender, records in turns.items()}
    first = next(iter(medians), "")
    print(f"{name}: million events/s (median, least, most), and the ratio to {first}")
    for contender, median in medians.items():
        rates = rates_of(turns[contender])
        millions = (f"{rate / 1e6:7.2f}" for rate in (median, min(rates), max(rates)))
        print(f"  {contender:10}", *millions, f"{median / medians[first]:7.2f}")
    for where, contender, other, least in TARGETS:
        if where == name and contender in medians and other in medians:
            found = medians[contender] / medians[other]
            yield f"{contender} / {other} = {found:.3f}, at least {least}", found >= least


def parse(parser: argparse.ArgumentParser) -> argparse.Namespace:
    names = [*WORKLOADS, *HARD, *CHECKS]
    add_rounds(parser, 5)
    parser.add_argument("--workload", nargs="+", choices=names, default=names)
    parser.add_argument("--contender", nargs="+", metavar="MODE:PES", default=[])
    parser.add_argument("--ross", type=Path, metavar="PHOLD", help="ROSS's, to run with mpirun")
    options = parser.parse_args()
    if not all(map(NAME.fullmatch, options.contender)):
        parser.error(f"a contender is {BASELINE}, {CACHE_MODEL}, or like rc:2 or rc:2{BUSY}")
    if options.ross and not (options.ross.is_file() and os.access(options.ross, os.X_OK)):
        parser.error(f"'{options.ross}' is not a program; name the phold that ROSS's build makes")
    if ROSS in options.contender and not options.ross:
        parser.error(f"contender {ROSS} needs --ross")
    return options


def main(parser: argparse.ArgumentParser) -> bool:
    options = parse(parser)
    all_met = True
    for name in options.workload:
        if name in CHECKS:
            print(CHECKS[name].__doc__)
            verdicts = CHECKS[name](options.rounds)
        else:
            verdicts = report(name, measure(name, options))
        for claim, met in verdicts:
            print(f"  {'met   ' if met else 'MISSED'} {claim}", flush=True)
            all_met &= met
    return all_met
