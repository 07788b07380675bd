"""Tests rcc on many random handlers with exceptions, moves and aliases. See docs/rcc.md."""

import argparse
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
INCLUDES = [f"-I{ROOT}", f"-I{ROOT}/sim/include"]
BATCH = 125


def run(*command: object) -> "subprocess.CompletedProcess[str]":
    return subprocess.run([str(word) for word in command], capture_output=True, text=True)


def outcomes(seeds: range, folder: Path, options: argparse.Namespace) -> list[str]:
    """One for each seed. A batch that does not build is halved, until the handler is found."""
    models, code, program = folder / "tangled.hpp", folder / "tangled.rcc.hpp", folder / "fuzz"
    generator = ROOT / "tests/rcc/random_moves.py"
    run(sys.executable, "-B", generator, seeds.start, len(seeds), models).check_returncode()
    compiler = [options.cxx, "-std=c++20", "-w", "-fno-access-control", *INCLUDES, f"-I{folder}"]
    step = run(options.rcc, models, "-o", code, "--", *INCLUDES)
    is_refused = step.returncode == 2
    if step.returncode == 0:
        sources = [ROOT / "tests/rcc/fuzz.cpp", ROOT / "sim/drivers/routed_new.cpp"]
        step = run(*compiler, *sources, options.build / "sim/libtw_kernel.a", "-o", program)
    if step.returncode != 0 and len(seeds) > 1:
        half = len(seeds) // 2
        return outcomes(seeds[:half], folder, options) + outcomes(seeds[half:], folder, options)
    if step.returncode != 0:
        print(step.stderr[:2000], file=sys.stderr)
        is_valid = run(*compiler, "-fsyntax-only", "-xc++", models).returncode == 0
        return ["refused" if is_refused and is_valid else "broken"]
    result = run(program)
    result.check_returncode()
    names = {"0 0": "exact", "0 1": "exact, with a fallback"}
    return [names.get(line, "wrong") for line in result.stdout.splitlines()]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("build", type=Path, help="a folder in which twstudy has been built")
    parser.add_argument("first", type=int, help="the seed of the first handler")
    parser.add_argument("count", type=int)
    parser.add_argument("--rcc", type=Path, help="in place of the build's own")
    parser.add_argument("--cxx", default="c++")
    options = parser.parse_args()
    options.rcc = options.rcc or options.build / "bin/rcc"
    seeds = range(options.first, options.first + options.count)
    counts: Counter[str] = Counter()
    with tempfile.TemporaryDirectory() as folder:
        for start in range(0, len(seeds), BATCH):
            batch = seeds[start:][:BATCH]
            for seed, outcome in zip(batch, outcomes(batch, Path(folder), options)):
                counts[outcome] += 1
                if not outcome.startswith("exact"):
                    print(f"seed {seed}: {outcome}", flush=True)
    print("; ".join(f"{count} {outcome}" for outcome, count in sorted(counts.items())))
    return 1 if counts["wrong"] or counts["broken"] else 0


if __name__ == "__main__":
    sys.exit(main())
