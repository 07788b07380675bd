"""Checks that a sweep's modelled misses are steady.

It runs each modelled point of a results file again, with the same warm-up and a window twice as
long. Exits 1 if that moves a miss rate by more than 10%.
"""

import argparse
import json
import sys
from pathlib import Path

from programs import NEGLIGIBLE, Record, record_of

TOLERANCE = 0.10


def changes(record: Record) -> list[tuple[float, str]]:
    """For each rate large enough to judge: by how much it moved, and a line that says so."""
    config = record["config"]
    cooldown = config.get("cooldown", 0)
    if cooldown == "auto":
        cooldown = config["end"] - record["window"]["until"]
    window = config["end"] - config["warmup"] - cooldown
    # With the cool-down auto, the cache model would count the same stretch again.
    doubled = {"end": config["warmup"] + 2 * window + cooldown, "cooldown": cooldown}
    longer = record_of({**config, **doubled})["counters"]["metrics"]
    found = []
    for name, metric in record["counters"]["metrics"].items():
        before, after = metric["per_event"], longer[name]["per_event"]
        if before is None or max(before, after) < NEGLIGIBLE:
            continue
        change = abs(after - before) / before if before else float("inf")
        place = f"{config['model']} {config['mode']} on {config['procs']} PEs to {config['end']:g}"
        found.append((change, f"{change:6.1%}  {place}: {name} {before:.4g}, then {after:.4g}"))
    return found


def main(parser: argparse.ArgumentParser) -> bool:
    parser.add_argument("results", type=Path, metavar="RESULTS.jsonl")
    judged = []
    for record in map(json.loads, parser.parse_args().results.read_text().splitlines()):
        if "modelled_pass" in record.get("counters", {}):
            found = changes(record)
            print(max(found, default=(0, "too few misses to judge"))[1], flush=True)
            judged += found
    if not judged:
        sys.exit("the file has no modelled misses to judge; sweep with --machine")
    missed = sum(change > TOLERANCE for change, _ in judged)
    print(f"{missed} of {len(judged)} rates moved by over {TOLERANCE:.0%}. The most:")
    print(max(judged)[1])
    return not missed
