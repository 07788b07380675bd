"""Runs the benchmark that the first argument names, or else compare.py.

Each is a module whose main() adds its options to a parser, and tells whether its targets were met.
"""

import argparse
import importlib
import sys

NAMES = "against cachegrind claims containers network prediction profiles steady tuning".split()

parser = argparse.ArgumentParser(prog="scripts/bench")
if sys.argv[1:] and not sys.argv[1].startswith("-"):
    name = sys.argv.pop(1)
    if name not in NAMES:
        parser.error(f"unknown benchmark '{name}'; choose from {', '.join(NAMES)}")
    parser.prog += f" {name}"
else:
    name = "compare"
    parser.epilog = f"scripts/bench NAME runs another benchmark: {', '.join(NAMES)}."
benchmark = importlib.import_module(name)
parser.description = benchmark.__doc__
sys.exit(0 if benchmark.main(parser) else 1)
