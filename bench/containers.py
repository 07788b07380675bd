"""Compares the modes on LPs with a large container, of which each event changes one item.

The modes take turns, and each figure is the median of a mode's ratios to css in the same turn.
Exits 1 if iss or rcc is under 5 times as fast as css.
"""

import statistics
import sys
from typing import Any

from programs import parser_for, record_of

CONTAINERS = ("vector", "deque", "map", "unordered_map")
MODES = ("css", "pss", "iss", "rcc")
TARGET = 5


def turn(command: list[str]) -> dict[str, Any]:
    """A record for each mode. All run the same events."""
    records = {mode: record_of([*command, f"--mode={mode}"]) for mode in MODES}
    if len({record["digest"] for record in records.values()}) != 1:
        sys.exit(f"the modes disagree on {' '.join(command)}")
    return records


def main() -> int:
    parser = parser_for("scripts/containers", __doc__)
    parser.add_argument("--items", type=int, default=1000, help="in each container")
    parser.add_argument("--procs", type=int, default=2)
    parser.add_argument("--repeat", type=int, default=5, choices=range(1, 100), metavar="N")
    options = parser.parse_args()
    model = options.bin.parent / "bench/shelves.so"
    common = [str(options.bin / "twstudy"), "run", f"--model={model}", "--counters=none"]
    common += [f"--procs={options.procs}", "--warmup=20%", f"--set=items={options.items}"]
    print("| container | css, events/s | " + " | ".join(f"{m} / css" for m in MODES[1:]), end="")
    print(" | bytes saved by " + ", ".join(MODES) + " |")
    print("| --- " * (len(MODES) + 2) + "|")
    missed = False
    for container in CONTAINERS:
        end = 3000 if container in ("vector", "deque") else 800  # css is slow with nodes
        command = [*common, f"--set=container={container}", f"--end={end}"]
        turns = [turn(command) for _ in range(options.repeat)]
        rates = {mode: [each[mode]["timing"]["event_rate"] for each in turns] for mode in MODES}
        cells = [container, f"{statistics.median(rates['css']):,.0f}"]
        for mode in MODES[1:]:
            ratios = sorted(rate / css for rate, css in zip(rates[mode], rates["css"]))
            middle = statistics.median(ratios)
            missed = missed or (mode != "pss" and middle < TARGET)
            cells.append(f"{middle:.1f} ({ratios[0]:.1f} to {ratios[-1]:.1f})")
        saved = (turns[0][mode]["memory"]["saved_bytes_per_event"] for mode in MODES)
        print("| " + " | ".join([*cells, "; ".join(f"{each:,.0f}" for each in saved)]) + " |")
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
