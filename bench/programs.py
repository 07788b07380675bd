"""What every benchmark needs in order to run the programs that were built."""

import argparse
import functools
import json
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any, Optional


def parser_for(script: str, description: Optional[str]) -> argparse.ArgumentParser:
    """The script gives --bin, the folder of the programs."""
    parser = argparse.ArgumentParser(prog=script, description=description)
    parser.add_argument("--bin", type=Path, required=True, help=argparse.SUPPRESS)
    return parser


def output_of(command: list[str], folder: Optional[str] = None) -> str:
    try:
        result = subprocess.run(
            command, capture_output=True, text=True, errors="replace", cwd=folder
        )
    except OSError as error:
        sys.exit(f"cannot run {command[0]}: {error.strerror}; install it, or put it on PATH")
    if result.returncode != 0:
        sys.exit(f"{' '.join(command)} failed: {(result.stdout[-500:] + result.stderr).strip()}")
    return result.stdout


def record_of(command: list[str]) -> Any:
    return json.loads(output_of([*command, "--json"]))


@functools.lru_cache(maxsize=None)
def one_whole_pass(twstudy: str) -> tuple[str, ...]:
    """The options that make `run` do no more than a peer or Cachegrind's count takes in. A build
    that lacks one of them does as it says."""
    known = output_of([twstudy, "run", "--help"])
    options = ("--warmup=0", "--min-time=0", "--verify=off")
    return tuple(option for option in options if option.partition("=")[0] in known)


def cachegrind_of(command: list[str], options: list[str]) -> tuple[Any, dict[str, int]]:
    """The record of a run under Cachegrind, and Cachegrind's totals by their names."""
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder) / "cachegrind.out"
        tool = ["valgrind", "--tool=cachegrind", f"--cachegrind-out-file={out}", *options]
        record = record_of([*tool, *command])
        rows = {line.split()[0]: line.split()[1:] for line in out.read_text().splitlines() if line}
    return record, dict(zip(rows["events:"], map(int, rows["summary:"])))


def median_ratio(above: list[float], below: list[float]) -> tuple[float, str]:
    """The median of the ratios within each round, and a text that adds their range."""
    ratios = sorted(a / b for a, b in zip(above, below))
    middle = statistics.median(ratios)
    return middle, f"{middle:.2f} ({ratios[0]:.2f} to {ratios[-1]:.2f})"
