"""Compares the cache model's L1 and L2 misses with Cachegrind's, on one PE and the same caches.

Cachegrind runs the untraced build. It also sees start-up and output, so each count is that of a
long run less that of a short one. Exits 1 if the two differ by more than 10%.
"""

import argparse
import json
import tempfile

from programs import NEGLIGIBLE, ONE_PASS, Config, Counts, cachegrind_of, events_of, per_event
from programs import print_head, print_row, record_of

TOLERANCE = 0.10
LINE_BYTES = 64
WAYS = 8
L1_KIB = 32

# A name, the model, the ends of the short run and the long one, and the KiB of the L2.
WORKLOADS: tuple[tuple[str, Config, tuple[int, int], int], ...] = (
    ("pcs", {"model": "pcs"}, (1000, 3000), 256),
    ("atm", {"model": "atm"}, (200, 800), 256),
    ("pcs", {"model": "pcs"}, (1000, 3000), 1024),
    ("atm", {"model": "atm"}, (200, 800), 1024),
    ("atm, fan-in 32", {"model": "atm", "params": {"fan-in": 32}}, (40, 120), 1024),
)


def modelled(config: Config, l2_kib: int) -> Counts:
    machine: dict[str, object] = {"tlb": {"entries": 64}, "page_bytes": 4096}
    for name, kib in (("l1d", L1_KIB), ("l2", l2_kib)):
        machine[name] = {"bytes": kib << 10, "ways": WAYS, "line_bytes": LINE_BYTES}
    with tempfile.NamedTemporaryFile("w", suffix=".json") as file:
        print(json.dumps(machine), file=file, flush=True)
        record = record_of({**config, "machine": file.name})
    l1, l2 = (record["counters"]["metrics"][name]["total"] for name in ("l1d_misses", "l2_misses"))
    return {"events": events_of(record), "L1": l1, "L2": l2}


def under_cachegrind(config: Config, l2_kib: int) -> Counts:
    levels = (("I1", L1_KIB), ("D1", L1_KIB), ("LL", l2_kib))
    options = [f"--{name}={kib << 10},{WAYS},{LINE_BYTES}" for name, kib in levels]
    total = cachegrind_of(config, ["--cache-sim=yes", *options])
    return {**total, "L1": total["D1mr"] + total["D1mw"], "L2": total["DLmr"] + total["DLmw"]}


def cells_of(found: float, expected: float) -> list[str]:
    verdict = "MISSED"
    if max(found, expected) < NEGLIGIBLE:
        verdict = "too few to compare"
    elif abs(found - expected) <= TOLERANCE * expected:
        verdict = f"{found / expected - 1:+.1%}"
    return [f"{found:.3f}", f"{expected:.3f}", verdict]


def main(parser: argparse.ArgumentParser) -> bool:
    parser.parse_args()
    print_head(*"L2 size,model,mode,L1,Cachegrind's,off by,L2,Cachegrind's,off by".split(","))
    met = True
    for name, model, ends, l2_kib in WORKLOADS:
        for mode in ("css", "rc"):
            config = {**model, **ONE_PASS, "mode": mode}
            ours = per_event(lambda run: modelled(run, l2_kib), config, ends)
            theirs = per_event(lambda run: under_cachegrind(run, l2_kib), config, ends)
            cells = cells_of(ours["L1"], theirs["L1"]) + cells_of(ours["L2"], theirs["L2"])
            print_row(f"{l2_kib} KiB", name, mode, *cells)
            met &= "MISSED" not in cells
    return met
