"""What people type from habit, and machines that lack things."""

import json
import os
import resource
import shutil
import unittest

from support import BUILD, ROOT, SANITIZED, SMALL, TINY, TWSTUDY, Case

RELEASED = ROOT / "tests/data/results-schema-1.jsonl"
RUN = ["run", *SMALL, "--counters=none"]
NOBODY = 54321  # has no home and no other process


class Habits(Case):
    def test_a_dash_is_standard_output(self):
        self.assertEqual(json.loads(self.twstudy(*RUN, "-o", "-").stdout)["schema"], 1)
        records = self.twstudy("sweep", *RUN[1:], "--mode=css,rc", "--repeat=1", "-o", "-").stdout
        table = self.twstudy("export", "-", "--out", "-", input=records).stdout
        self.assertEqual((records.count("\n"), table.count("\n")), (2, 3))
        self.assertIn("<svg", self.twstudy("plot", RELEASED, "-o", "-").stdout)
        self.assertEqual(self.files(), [])

    def test_an_ending_that_does_not_fit_gets_a_warning(self):
        for command, bad, good in (
            (RUN, "a.csv", "a.json"),
            (["sweep", *RUN[1:]], "b.csv", "b.jsonl"),
            (["export", RELEASED], "c.xlsx", "c.CSV"),
            (["table", RELEASED], "d.pdf", "d.tex"),
        ):
            self.assertIn("a better ending", self.twstudy(*command, "-o", bad).stderr)
            self.assertNotIn("ending", self.twstudy(*command, "-o", good).stderr)

    def test_procs(self):
        self.assertEqual(self.record(*RUN[1:], "-p", 3)["config"]["procs"], 3)
        cpus = sorted(os.sched_getaffinity(0))
        record = self.record(*RUN[1:], "--procs=AUTO")
        self.assertFalse(record["placement"]["oversubscribed"])
        if record["host"]["cores"] == record["host"]["cpus"] == len(cpus):
            self.assertEqual(record["config"]["procs"], len(cpus))
        one = self.record(
            *RUN[1:], "-p", "auto", preexec_fn=lambda: os.sched_setaffinity(0, cpus[:1])
        )
        self.assertEqual(one["config"]["procs"], 1)
        self.assertEqual(self.record(*RUN[1:], "-p", "auto", "--mode=seq")["config"]["procs"], 1)

    def test_help_takes_a_command(self):
        for command in ("run", "table"):
            self.assertEqual(
                self.twstudy("help", command).stdout, self.twstudy(command, "--help").stdout
            )
        self.assertIn("compare", self.twstudy("help").stdout)
        self.refused(["help", "swep"], "did you mean 'sweep'")

    def test_a_near_miss_gets_the_command_that_was_meant(self):
        self.refused(
            ["run", "--model=atm", "--mode", "css,rc"], "twstudy sweep --model=atm --mode=css,rc"
        )
        self.refused(["run", "--model=atm", "--set=fan-in=2..8"], "twstudy sweep")
        for words in (["--fan-in", 8], ["--fan-in=8"]):
            self.refused(["run", "--model=atm", *words], "--set fan-in=8")

    def test_a_study_may_have_trailing_commas(self):
        text = r"""{"name": "a,] // \",}",
            "runs": [{"model": "phold", "end": [1, 2, /* , */],},], // x
        }"""
        self.twstudy("sweep", self.study(text), "--counters=none", "--repeat=1", "-o", "out.jsonl")
        self.assertEqual([each["sweep"]["study"] for each in self.lines()], ['a,] // ",}'] * 2)
        self.refused(["sweep", self.study('{"runs": [,]}'), "--dry-run"], "line 1")


@unittest.skipUnless(os.geteuid() == 0 and not SANITIZED, "only root can be a user with nothing")
class UserWithNothing(Case):
    def setUp(self):
        super().setUp()
        self.folder.chmod(0o777)
        for part in ("bin", "lib", "share"):
            shutil.copytree(
                BUILD / part,
                self.folder / "prefix" / part,
                ignore=shutil.ignore_patterns("*_tests"),
            )
        self.as_nobody = {"user": NOBODY, "executable": self.folder / "prefix/bin" / TWSTUDY.name}

    def test_a_figure_needs_no_home(self):
        shutil.copy(RELEASED, self.folder / "r")
        self.addCleanup(os.environ.update, dict(os.environ))
        os.environ.pop("HOME", None)
        self.assertEqual(self.twstudy("plot", "r", "-o", "f.svg", **self.as_nobody).stderr, "")

    def test_a_limit_on_processes_is_named(self):
        limited = {
            **self.as_nobody,
            "preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_NPROC, (1, 1)),
        }
        commands = [["sweep", self.study({"runs": [TINY]}), "-o", "o"]]
        commands += [[*RUN, "--procs=2"]] * (len(os.sched_getaffinity(0)) > 1)
        for command in commands:
            self.assertIn("raise ulimit -u", self.twstudy(*command, status=1, **limited).stderr)


@unittest.skipIf(SANITIZED, "it runs no C++")
class Laptop(Case):
    def test_pip_installs_the_package_and_its_commands(self):
        shutil.copytree(ROOT / "analysis", self.folder / "analysis")
        offline = ["--no-index", "--no-deps", "--no-build-isolation", "--target", "site"]
        self.python(
            "-m", "pip", "install", *offline, "./analysis", needs="pip, wheel, matplotlib", path=""
        )
        shutil.rmtree(self.folder / "analysis")
        command = self.folder / "site/bin/twstudy"
        alone = {"executable": command, "env": {"PYTHONPATH": "site", "PATH": str(command.parent)}}
        self.assertIn("ratio to css", self.twstudy("table", RELEASED, **alone).stdout)
        self.assertIn("compare", self.twstudy("--help", **alone).stdout)
        self.refused(RUN, "needs the simulator", **alone)
        alone["env"]["PATH"] += f":{TWSTUDY.parent}"
        self.assertIn("event rate", self.twstudy(*RUN, **alone).stdout)

    def test_pandas_takes_the_runs(self):
        script = f"""import pandas, twstudy
frame = pandas.DataFrame(twstudy.load({str(RELEASED)!r}))
print(frame.groupby("mode").event_rate.count().to_dict(), frame.event_rate.dtype)"""
        self.assertEqual(self.python(script, needs="pandas"), "{'css': 2, 'rc': 2} float64\n")
