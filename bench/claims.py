"""Scores the claims of the 1999 paper against the results of `twstudy sweep why`.

It prints the tables of docs/findings.md. The thresholds are our reading of the paper's words.
"""

import argparse
import sys
from pathlib import Path
from typing import Callable, Iterable, NamedTuple, Optional, Sequence, cast

import twstudy
from programs import NEGLIGIBLE, print_head, print_row
from twstudy import Run

RATE, L1, L2, TLB = "modelled_event_rate", "l1d_misses", "l2_misses", "dtlb_misses"
AXES = ("params.idle-slots", "config.buffers", "config.mapping", "config.page_placement")
FEW_PES = 4  # "as processors are added" compares the most PEs with these
ENDLESS = float("inf")


class Runs:
    """Those of one setting. They differ only in their mode and in one axis."""

    def __init__(self, runs: Sequence[Run], axis: str) -> None:
        self.by_place = {(run["mode"], run[axis]): run for run in runs}
        self.places = sorted({cast(int, run[axis]) for run in runs})
        self.setting = {name: runs[0][name] for name in AXES if name in runs[0]}

    def value(self, mode: str, metric: str, place: Optional[int] = None) -> float:
        """By default at the far end of the axis."""
        value = cast(float, self.by_place[mode, place or self.places[-1]][metric])
        return value if metric == RATE else max(value, NEGLIGIBLE)

    def ratio(self, mode: str, to: str, metric: str = RATE, place: Optional[int] = None) -> float:
        return self.value(mode, metric, place) / self.value(to, metric, place)

    def ratios(self, mode: str, to: str) -> list[float]:
        return [self.ratio(mode, to, RATE, place) for place in self.places]

    def growth(self, metric: str) -> float:
        return self.value("css", metric) / self.value("css", metric, FEW_PES)


class Claim(NamedTuple):
    """It holds for a setting if all its values are from `least` to `most`."""

    text: str
    values: Callable[[Runs], Iterable[float]]
    least: float
    most: float

    def holds(self, runs: Runs) -> bool:
        return all(self.least <= value <= self.most for value in self.values(runs))

    def bounds(self) -> str:
        if self.most == ENDLESS:
            return f"at least {self.least:g}"
        return f"{self.least:g} to {self.most:g}" if self.least else f"at most {self.most:g}"


def on_many_pes(lead: float, rising: Sequence[str], *own: Claim) -> list[Claim]:
    return [
        Claim("rc's rate ÷ css's", lambda runs: [runs.ratio("rc", "css")], lead, ENDLESS),
        Claim("css's rate ÷ its rate on 4 PEs", lambda runs: [runs.growth(RATE)], 0, 1),
        Claim(
            f"css's {'L1' if len(rising) == 1 else 'three kinds of'} misses ÷ those on 4 PEs",
            lambda runs: map(runs.growth, rising),
            1.05,
            ENDLESS,
        ),
        Claim(
            "rc's three kinds of misses ÷ css's",
            lambda runs: [runs.ratio("rc", "css", metric) for metric in (L1, L2, TLB)],
            0,
            0.75,
        ),
        *own,
    ]


ON_ONE_PE = [
    Claim("rc's rate ÷ none's", lambda runs: runs.ratios("rc", "none"), 0.95, 1.05),
    Claim("rc's rate ÷ css's", lambda runs: runs.ratios("rc", "css"), 1, 2),
    Claim("seq's rate ÷ rc's", lambda runs: runs.ratios("seq", "rc"), 1, 1.3),
    Claim(
        "rc's lead over css at the largest fan-in ÷ its greatest lead",
        lambda runs: [(runs.ratio("rc", "css") - 1) / (max(runs.ratios("rc", "css")) - 1)],
        0,
        0.5,
    ),
]
OTHER_MODES = [
    Claim("pss's rate ÷ css's", lambda runs: [runs.ratio("pss", "css")], 0.8, 1.25),
    Claim("iss's rate ÷ css's", lambda runs: [runs.ratio("iss", "css")], 0.8, 1.25),
    Claim("rcc's rate ÷ rc's", lambda runs: [runs.ratio("rcc", "rc")], 0.9, 1),
]
ATM = on_many_pes(
    4,
    [L1],
    Claim("css's L1 misses an event", lambda runs: [runs.value("css", L1)], 30, 120),
    Claim("rc's million events a second", lambda runs: [runs.value("rc", RATE) / 1e6], 1.2, 2),
)
PCS = on_many_pes(
    5, [L1, L2, TLB], Claim("css's TLB misses an event", lambda r: [r.value("css", TLB)], 10, 90)
)

# By how the title starts.
CLAIMS = {
    "Figure 4": ON_ONE_PE,
    "Figures 5 to 8": OTHER_MODES,
    "Figures 9 to 12": OTHER_MODES,
    "Settings of ATM": ATM,
    "Settings of PCS": PCS,
}


def settings_in(runs: Sequence[Run]) -> list[Runs]:
    groups: dict[tuple[object, ...], list[Run]] = {}
    for run in runs:
        groups.setdefault(tuple(run.get(name) for name in AXES), []).append(run)
    axis = "procs" if len({run["procs"] for run in runs}) > 1 else "params.fan-in"
    return [Runs(groups[key], axis) for key in sorted(groups)]


def region(among: Sequence[Runs], settings: Sequence[Runs]) -> str:
    """The values that those `among` the settings have, of each axis on which they lack some."""
    parts = []
    for name in settings[0].setting:
        values = dict.fromkeys(str(runs.setting[name]).lower() for runs in among)
        if among and len(values) < len({runs.setting[name] for runs in settings}):
            parts.append(f"{name.partition('.')[2].replace('_', '-')} {' or '.join(values)}")
    return f"{len(among)} of {len(settings)}" + (f", only with {'; '.join(parts)}" * bool(parts))


def print_scores(title: str, claims: Sequence[Claim], settings: Sequence[Runs]) -> None:
    print(f"\n{title}\n")
    print_head("claim", "holds if", "found", "settings in which it holds")
    for claim in claims:
        values = [value for runs in settings for value in claim.values(runs)]
        holding = region([runs for runs in settings if claim.holds(runs)], settings)
        found = " to ".join(dict.fromkeys(f"{end(values):.3g}" for end in (min, max)))
        print_row(claim.text, claim.bounds(), found, holding)
    scores = [sum(claim.holds(runs) for claim in claims) for runs in settings]
    whole = [runs for runs, score in zip(settings, scores) if score == len(claims)]
    best = f"at best {max(scores)} of {len(claims)}"
    print_row("all together", "", best, region(whole, settings))


def main(parser: argparse.ArgumentParser) -> bool:
    parser.add_argument("results", type=Path, metavar="WHY.jsonl")
    try:
        runs = [run for run in twstudy.load(parser.parse_args().results) if run.get(RATE)]
        for start, claims in CLAIMS.items():
            own = [run for run in runs if str(run["title"]).startswith(start)]
            print_scores(str(own[0]["title"]), claims, settings_in(own))
    except twstudy.InputError as error:
        sys.exit(str(error))
    except LookupError:
        sys.exit("the file lacks some points of the study; finish twstudy sweep why first")
    return True
