"""Runs the programs of the build that TWSTUDY_BUILD names."""

import json
import os
import re
import subprocess
import sys
import tempfile
import time
import unittest
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("TWSTUDY_BUILD", ROOT / "build"))
TWSTUDY = BUILD / "bin/twstudy"
SANITIZED = bool(os.environ.get("TWSTUDY_SANITIZE"))
SMALL = ["--min-time=0", "--model", "pcs", "--set", "grid=6", "--end", "1000"]
TINY = {"model": "phold", "params": {"lps": 8}, "end": 5, "counters": "none", "min-time": 0}
NASTY = "=<script>alert('$x$')</script> \"a\" `b` $(touch pwned) \\alpha_"
PLANTED = BUILD / "tests/models/planted.so"


def planted(fault="none"):
    """The options for the test model that has this fault."""
    faults = re.findall(r"\n    (\w+),", (ROOT / "tests/models/planted.hpp").read_text())
    return ["--model", PLANTED, f"--set=fault={faults.index(fault)}"]


def children(process):
    return [
        int(pid)
        for pid in Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()
    ]


class Case(unittest.TestCase):
    def setUp(self):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.folder = Path(folder.name)

    def twstudy(self, *arguments, status=0, env=None, cwd=None, **options):
        result = subprocess.run(
            [TWSTUDY, *map(str, arguments)],
            capture_output=True,
            text=True,
            errors="replace",
            cwd=cwd or self.folder,
            env={**os.environ, **(env or {})},
            timeout=300,
            **options,
        )
        self.assertEqual(result.returncode, status, result.stderr)
        return result

    def python(self, *arguments, needs="matplotlib", path=ROOT / "analysis"):
        """Runs a script, or other arguments, on the first Python that has the module it needs."""
        for python in (sys.executable, "/usr/bin/python3"):
            if (
                subprocess.run([python, "-c", f"import {needs}"], capture_output=True).returncode
                == 0
            ):
                result = subprocess.run(
                    [python, "-B", *["-c"] * (len(arguments) == 1), *map(str, arguments)],
                    capture_output=True,
                    text=True,
                    cwd=self.folder,
                    env={**os.environ, "PYTHONPATH": str(path)},
                )
                self.assertEqual(result.returncode, 0, result.stderr)
                return result.stdout
        self.skipTest(f"no Python has {needs}")

    def record(self, *arguments, **options):
        return json.loads(self.twstudy("run", *arguments, "--json", **options).stdout)

    def refused(self, arguments, *phrases, status=2, **options):
        """Asserts that the command prints one line with all the phrases, and nothing else."""
        result = self.twstudy(*arguments, status=status, **options)
        self.assertEqual(result.stdout, "")
        self.assertEqual(result.stderr.count("\n"), 1, result.stderr)
        for phrase in phrases:
            self.assertIn(phrase, result.stderr)

    def start(self, *arguments, **options):
        process = subprocess.Popen([TWSTUDY, *map(str, arguments)], cwd=self.folder, **options)
        self.addCleanup(process.communicate)
        self.addCleanup(process.kill)
        return process

    def lines(self, name="out.jsonl"):
        return [json.loads(line) for line in (self.folder / name).read_text().splitlines()]

    def study(self, content, name="study.json"):
        text = content if isinstance(content, (str, bytes)) else json.dumps(content)
        (self.folder / name).write_bytes(text.encode() if isinstance(text, str) else text)
        return name

    def wait_until(self, condition):
        for _ in range(12000):
            if result := condition():
                return result
            time.sleep(0.01)
        self.fail("waited two minutes in vain")

    def files(self):
        return sorted(path.name for path in self.folder.iterdir())
