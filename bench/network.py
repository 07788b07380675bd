"""Times each mode on 2 PEs against the limit, on a large and a small network.

The limit is the sum of the rates of two sequential runs side by side, one on each core.
"""

import argparse
import os
from concurrent.futures import ThreadPoolExecutor

from contenders import workload
from programs import ONE_PASS, ROOT, Config, Ratio, Record, add_rounds, in_turn, print_head
from programs import print_row, rates_of, record_of

MODEL = str(ROOT / "bench/torus.hpp")
NETWORKS = {
    "1024 routers": workload(MODEL, 2000, "side=32 gap=48"),
    "256 routers": workload(MODEL, 8000, "side=16 gap=24"),
    "36 routers": workload(MODEL, 60000, "side=6 gap=9"),
}
MODES = ("conservative", "rc", "rcc", "iss", "pss", "css")
LIMIT = "limit"


def run(network: Config, contender: str) -> Record:
    config = {**ONE_PASS, **network}
    if contender != LIMIT:
        return record_of({**config, "mode": contender, "procs": 2})
    first_two = record_of({**config, "mode": "rc", "procs": 2, "end": 1})["placement"]["bindings"]
    alone = [{**config, "mode": "seq", "pin": thread["cpu"]} for thread in first_two]
    with ThreadPoolExecutor(2) as pool:
        both = list(pool.map(record_of, alone))
    return {**both[0], "timing": {"event_rate": sum(rates_of(both))}}


def main(parser: argparse.ArgumentParser) -> bool:
    add_rounds(parser, 15)
    options = parser.parse_args()
    if len(os.sched_getaffinity(0)) < 2:
        parser.error("this needs 2 CPUs")
    print_head("share of the limit", *MODES)
    for name, network in NETWORKS.items():
        turns = in_turn(lambda each: run(network, each), (LIMIT, *MODES), options.rounds, name)
        print_row(name, *(f"{Ratio(turns[mode], turns[LIMIT]):.2f}" for mode in MODES))
    return True
