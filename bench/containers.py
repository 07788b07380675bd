"""Compares the modes on LPs with a large container, of which each event changes one item.

The modes take turns, and each figure is the median of a mode's ratios to css in the same turn.
Exits 1 if iss or rcc is under 5 times as fast as css.
"""

import argparse

from programs import ROOT, Ratio, add_rounds, in_turn, median_rate, print_head, print_row, record_of

ENDS = {"vector": 3000, "deque": 3000, "map": 800, "unordered_map": 800}  # css is slow with nodes
MODES = ("css", "pss", "iss", "rcc")
TARGET = 5


def main(parser: argparse.ArgumentParser) -> bool:
    parser.add_argument("--items", type=int, default=1000, help="in each container")
    parser.add_argument("--procs", type=int, default=2)
    add_rounds(parser, 5)
    options = parser.parse_args()
    config = {"model": ROOT / "bench/shelves.hpp", "procs": options.procs, "warmup": "20%"}
    heads = [f"{mode} / css" for mode in MODES[1:]]
    print_head("container", "css, events/s", *heads, f"bytes saved by {', '.join(MODES)}")
    met = True
    for name, end in ENDS.items():
        config.update(end=end, params={"items": options.items, "container": name})
        turns = in_turn(lambda m: record_of({**config, "mode": m}), MODES, options.rounds, name)
        ratios = {mode: Ratio(turns[mode], turns["css"]) for mode in MODES[1:]}
        saved = (f"{turns[mode][0]['memory']['saved_bytes_per_event']:,.0f}" for mode in MODES)
        cells = (f"{ratio:.1f}" for ratio in ratios.values())
        print_row(name, f"{median_rate(turns['css']):,.0f}", *cells, "; ".join(saved))
        met &= min(ratios["iss"].median, ratios["rcc"].median) >= TARGET
    return met
