"""No command destroys a file that took work to make, and a sweep's records outlive an editor."""

import gzip
import json
import os
import signal
import subprocess

from support import BUILD, ROOT, SMALL, TINY, Case

RESULTS = (ROOT / "tests/data/results-schema-1.jsonl").read_text()
RECORD = (ROOT / "tests/data/record-schema-1.json").read_text()
STUDY = '// mine\n{"Runs" : [{"model": "pcs"}]}'
RUN = ["run", *SMALL, "--counters=none"]
SWEEP = ["sweep", "study.json", "--out", "out.jsonl"]


class Outputs(Case):
    def test_no_command_replaces_results_a_study_a_machine_or_a_source(self):
        commands = [RUN, ["sweep", *RUN[1:]]]
        for content, name, kind in (
            (RESULTS.encode(), "a", "a results file"),
            (RESULTS.splitlines()[0].encode("utf-16"), "b", "a results file"),
            (gzip.compress(RESULTS.encode()), "c", "a results file"),
            (STUDY.encode(), "d", "a study"),
            (STUDY.split("\n")[1].encode("utf-16-be"), "e", "a study"),
            ((ROOT / "experiments/machines/origin2000.json").read_bytes(), "f", "a machine file"),
            (b"struct Mine {};", "g.HPP", "source code"),
            (b"TWSTUDY_MODEL(Mine);", "h", "source code"),
        ):
            self.study(content, name)
            (self.folder / f"{name}-link").symlink_to(name)
            for command in commands:
                if (command[0], kind) != ("sweep", "a results file"):
                    errors = self.twstudy(*command, "--out", f"./{name}-link", status=2).stderr
                    self.assertRegex(errors, f"is {kind}.*; name another file")
            self.assertEqual((self.folder / name).read_bytes(), content)

    def test_a_record_replaces_only_a_record(self):
        self.study(RECORD, "one.json")
        self.study(RECORD, "other.json")
        self.refused(["export", "one.json", "--out", "other.json"], "--force")
        self.twstudy(*RUN, "--out", "one.json")
        self.assertNotEqual((self.folder / "one.json").read_text(), RECORD)
        self.study(RECORD * 2, "two.json")
        self.refused([*RUN, "--out", "two.json"], "a results file")

    def test_rcc_replaces_only_its_own_code(self):
        if not (BUILD / "bin/rcc").exists():
            self.skipTest("built without rcc")
        rcc = [BUILD / "bin/rcc", ROOT / "sim/models/matrix.janus", "--out"]
        self.study("struct Mine {};", "mine.hpp")
        for name, status in (("new.hpp", 0), ("new.hpp", 0), ("mine.hpp", 2)):
            done = subprocess.run([*rcc, name], cwd=self.folder, capture_output=True)
            self.assertEqual(done.returncode, status, done.stderr)
        self.assertEqual((self.folder / "mine.hpp").read_text(), "struct Mine {};")


class DuringASweep(Case):
    def meddle(self, action, status=0, then=signal.SIGCONT):
        """Does `action` to the results file while a sweep of 60 runs is stopped part-way."""
        out = self.folder / "out.jsonl"
        out.unlink(missing_ok=True)
        self.study({"repeat": 60, "runs": [TINY]})
        sweep = self.start(*SWEEP, stderr=subprocess.PIPE, stdout=subprocess.DEVNULL, text=True)
        while "run 4 of" not in sweep.stderr.readline():
            self.assertIsNone(sweep.poll())
        sweep.send_signal(signal.SIGSTOP)
        os.waitpid(sweep.pid, os.WUNTRACED)
        self.before = out.read_text().splitlines(keepends=True)
        action(out)
        sweep.send_signal(then)
        sweep.send_signal(signal.SIGCONT)
        errors = sweep.stderr.read()
        self.assertEqual(sweep.wait(), status, errors)
        return errors

    def replace(self, out):
        self.study(self.before[0] + RECORD, "saved")
        (self.folder / "saved").rename(out)

    def test_records_are_put_back_in_the_file_that_has_the_name(self):
        for action in (
            os.unlink,
            self.replace,
            lambda out: out.write_text(""),
            lambda out: out.write_text("".join(self.before[1:]) + RECORD * 3),
        ):
            self.assertIn("put back", self.meddle(action))
            repeats = [record["sweep"]["repeat"] for record in self.lines() if "sweep" in record]
            self.assertEqual(sorted(repeats), list(range(60)))

    def test_also_if_the_sweep_is_then_interrupted(self):
        self.meddle(os.unlink, status=130, then=signal.SIGINT)
        self.assertLessEqual(
            set(self.before), set((self.folder / "out.jsonl").read_text().splitlines(True))
        )

    def test_if_something_else_has_the_name_both_are_kept(self):
        errors = self.meddle(lambda out: out.write_text("my notes\n"), status=1)
        (rescued,) = self.folder.glob("out-rescued-*.jsonl")
        self.assertIn(rescued.name, errors)
        self.assertEqual((self.folder / "out.jsonl").read_text(), "my notes\n")
        self.assertEqual(self.lines(rescued.name)[0], json.loads(self.before[0]))
        self.assertIn("resuming", self.twstudy(*SWEEP[:3], rescued).stderr)
