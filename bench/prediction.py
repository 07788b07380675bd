"""Checks the cache model's event rates against the clock, with a file from twstudy calibrate.

It compares each mode's ratio to css, and each speed-up from 1 PE to 2. Exits 1 if a target is
missed.
"""

import argparse
import itertools
import statistics
import sys
import tempfile
from pathlib import Path
from typing import Callable, NamedTuple

from programs import TWSTUDY, Config, Ratio, Record, add_rounds, in_turn, median_rate
from programs import modelled_rate, output_of, print_head, print_row, record_of

# The end time at which each has run for about 0.1 s under rc.
ENDS = {"pcs": 800, "phold": 130, "atm": 450, "walk": 4, "matrix": 30}
DEVELOPED_ON = ("pcs", "phold")
STATES = (0, 1 << 10, 4 << 10, 16 << 10)  # 0 for the model's own size
MODES = ("css", "pss", "iss", "rc", "rcc")
MOST_ERROR, MEDIAN_ERROR, SPEEDUP_ERROR = 0.25, 0.10, 0.20


class Point(NamedTuple):
    model: str
    state: int
    pes: int
    mode: str

    def config(self) -> Config:
        """Copying a large state is slow, so those runs are shorter."""
        shorter = 1 + self.state / {"css": 2048, "pss": 16384}.get(self.mode, float("inf"))
        config: Config = {"model": self.model, "mode": self.mode, "procs": self.pes}
        config.update(end=ENDS[self.model] / shorter, state_bytes=self.state or None)
        return {**config, "warmup": "25%", "huge_pages": "off"}


Turns = dict[Point, list[Record]]


class Prediction(Ratio):
    """A measured ratio, and what the cache model makes of it."""

    def __init__(self, above: list[Record], below: list[Record], modelled: float) -> None:
        super().__init__(above, below)
        self.modelled, self.error = modelled, abs(modelled / self.median - 1)
        odd, even = (statistics.median(self.by_round[first::2]) for first in (0, 1))
        self.noise = abs(odd / even - 1)


def ratios_to(
    other: Callable[[Point], Point], turns: Turns, modelled: dict[Point, float]
) -> dict[Point, Prediction]:
    return {
        point: Prediction(turns[point], turns[base], modelled[point] / modelled[base])
        for point in turns
        if (base := other(point)) != point
    }


def print_table(ratios: dict[Point, Prediction], most: float) -> None:
    """Each cell has the measured ratio, then the modelled one. A miss is in bold."""
    rows: dict[tuple[str, int, int], list[str]] = {}
    for point, ratio in ratios.items():
        text = f"{ratio.median:#.3g}, {ratio.modelled:#.3g}"
        rows.setdefault(point[:3], []).append(f"**{text}**" if ratio.error > most else text)
    print()
    print_head("model", "state", "PEs", *dict.fromkeys(point.mode for point in ratios))
    for (model, state, pes), cells in rows.items():
        print_row(model, f"{state >> 10} KiB" if state else "own", pes, *cells)


def judge(name: str, ratios: list[Prediction], most: float, usual: float) -> bool:
    """Prints a row of the summary."""
    errors = [ratio.error for ratio in ratios]
    median, missed = statistics.median(errors), sum(error > most for error in errors)
    noise = statistics.median(ratio.noise for ratio in ratios)
    met = missed == 0 and median <= usual
    cells = [f"{median:.0%}", f"{max(errors):.0%}", f"{missed} of {len(errors)} over {most:.0%}"]
    print_row(name, *cells, f"{noise:.0%}", "met" if met else "MISSED")
    return met


def report(measured: Turns, modelled: dict[Point, float]) -> bool:
    kinds = (
        ("ratios to css", lambda point: point._replace(mode="css"), MOST_ERROR, MEDIAN_ERROR),
        ("speed-ups", lambda point: point._replace(pes=1), SPEEDUP_ERROR, SPEEDUP_ERROR),
    )
    ratios = {name: ratios_to(other, measured, modelled) for name, other, _, _ in kinds}
    for name, _, most, _ in kinds:
        print_table(ratios[name], most)
    print()
    print_head("", "median error", "largest", "points", "noise", "target")
    met = True
    for (name, _, most, usual), developed in itertools.product(kinds, (True, False)):
        part = {p: r for p, r in ratios[name].items() if (p.model in DEVELOPED_ON) == developed}
        if part:
            models = ", ".join(dict.fromkeys(point.model for point in part))
            met &= judge(f"{name}: {models}", list(part.values()), most, usual)
    rates = sorted(modelled[point] / median_rate(measured[point]) for point in measured)
    print(
        f"\nA modelled rate is {rates[0]:.2f} to {rates[-1]:.2f} times the measured one, and "
        f"{statistics.median(rates):.2f} times at the median."
    )
    return met


def main(parser: argparse.ArgumentParser) -> bool:
    add_rounds(parser, 8, least=2)
    parser.add_argument("--model", nargs="+", choices=list(ENDS), default=list(ENDS))
    parser.add_argument("--machine", type=Path, help="a calibrated file (default: calibrate now)")
    options = parser.parse_args()
    points = [Point(*each) for each in itertools.product(options.model, STATES, (1, 2), MODES)]
    with tempfile.TemporaryDirectory() as folder:
        machine = options.machine or Path(folder) / "machine.json"
        if not options.machine:
            output_of([*TWSTUDY, "calibrate", f"--out={machine}"])
            print(machine.read_text())
        measured = in_turn(lambda each: record_of(each.config()), points, options.rounds, slow=True)
        print("modelling", file=sys.stderr)
        modelled = {}
        for point in points:
            modelled[point] = modelled_rate({**point.config(), "machine": machine})
            if modelled[point] is None:
                sys.exit(f"{machine} has no clock_mhz; make one with twstudy calibrate")
    return report(measured, modelled)
