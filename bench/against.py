"""Compares this build's speed, memory and instructions with those of another commit.

That is built in build/commits/. The two take turns, and must agree on the digest. Instructions are
counted by Cachegrind.
"""

import argparse
import functools
import statistics
import subprocess
import sys

from contenders import WORKLOADS, config_of
from programs import BIN, ONE_PASS, ROOT, TWSTUDY, Config, Ratio, add_rounds, cachegrind_of, in_turn
from programs import median_mib, output_of, per_event, print_head, print_row, record_of

MODES = ("css", "pss", "iss", "rc", "rcc")
COUNTED_ENDS = {"pcs": (1000, 3000), "atm": (200, 600), "phold": (100, 300)}
GIT = ("git", "-C", str(ROOT))

Builds = dict[str, tuple[str]]  # the old program, then the new


def commit(name: str) -> str:
    command = [*GIT, "rev-parse", "--quiet", "--verify", "--end-of-options", f"{name}^{{commit}}"]
    if found := subprocess.run(command, capture_output=True, text=True).stdout.strip():
        return found
    raise argparse.ArgumentTypeError(f"'{name}' is no commit of this checkout; name one, as HEAD~5")


def build(commit: str) -> str:
    """Its program."""
    folder = BIN.parent / "commits" / commit
    if not folder.exists():
        draft = folder.with_suffix(".part")
        draft.mkdir(parents=True, exist_ok=True)
        output_of([*GIT, "archive", f"--output={draft}/source.tar", commit])
        output_of(["tar", "-xf", "source.tar"], str(draft))
        draft.rename(folder)
    if subprocess.call([folder / "scripts/twstudy", "--version"], stdout=subprocess.DEVNULL):
        sys.exit(1)  # it has said why
    return str(folder / "build/bin/twstudy")


@functools.cache
def options_of(program: tuple[str]) -> str:
    return output_of([*program, "run", "--help"])


def for_program(config: Config, program: tuple[str]) -> Config:
    """A program that has no option to turn a pass off does not have that pass."""
    lacking = [key for key in ONE_PASS if f"--{key.replace('_', '-')}" not in options_of(program)]
    return {key: value for key, value in config.items() if key not in lacking}


def compare_rates(builds: Builds, options: argparse.Namespace) -> None:
    print(f"Event rate on {options.procs} PEs, new / old: the median of {options.rounds} rounds\n")
    print_head("mode", *WORKLOADS, "geometric mean")
    memory: dict[str, list[str]] = {mode: [] for mode in options.mode}
    for mode in memory:
        ratios = []
        for name, workload in WORKLOADS.items():
            config, work = config_of(workload, f"{mode}:{options.procs}"), f"{name}, {mode}"
            runs = {which: (for_program(config, each), each) for which, each in builds.items()}
            turns = in_turn(lambda each: record_of(*runs[each]), runs, options.rounds, work)
            old, new = turns.values()
            ratios.append(Ratio(new, old))
            memory[mode].append(f"{median_mib(old):.0f}, {median_mib(new):.0f}")
        mean = statistics.geometric_mean(ratio.median for ratio in ratios)
        print_row(mode, *(f"{ratio:.2f}" for ratio in (*ratios, mean)))
    print("\nPeak memory in MiB, old and new\n")
    print_head("mode", *WORKLOADS)
    for mode, cells in memory.items():
        print_row(mode, *cells)


def instructions(program: tuple[str], model: str, mode: str) -> float:
    count = functools.partial(cachegrind_of, options=["--cache-sim=no"], program=program)
    config = for_program(config_of(WORKLOADS[model], f"{mode}:1"), program)
    return per_event(count, config, COUNTED_ENDS[model])["Ir"]


def compare_instructions(builds: Builds, modes: list[str]) -> None:
    print("\nInstructions an event on 1 PE: old, new and their ratio\n")
    print_head("mode", *COUNTED_ENDS)
    for mode in modes:
        pairs = ([instructions(b, model, mode) for b in builds.values()] for model in COUNTED_ENDS)
        print_row(mode, *(f"{old:.0f}, {new:.0f} ({new / old:.2f})" for old, new in pairs))


def main(parser: argparse.ArgumentParser) -> bool:
    parser.add_argument("commit", type=commit, metavar="COMMIT")
    parser.add_argument("--mode", nargs="+", choices=MODES, default=MODES)
    parser.add_argument("--procs", type=int, default=2)
    add_rounds(parser, 9)
    options = parser.parse_args()
    builds = {"the old build": (build(options.commit),), "the new build": TWSTUDY}
    compare_rates(builds, options)
    compare_instructions(builds, options.mode)
    return True
