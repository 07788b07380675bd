"""advise, on real runs."""

import signal
import subprocess

from support import PLANTED, Case, planted

PCS = ["pcs", "--set=grid=12", "--out=a"]


class Advise(Case):
    def records(self):
        return self.lines("a/results.jsonl")

    def test_it_races_every_mode_and_ctrl_c_gives_the_answer_so_far(self):
        words = ["advise", *PCS, "--budget=12", "--procs=1"]
        process = self.start(*words, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
        next(line for line in process.stderr if "trying css" in line)
        process.send_signal(signal.SIGINT)
        self.assertRegex(process.stdout.read(), r"cannot tell the modes apart(.|\n)*\nseq +1 ")
        self.assertIn("the same command resumes", process.stderr.read())
        self.assertEqual(process.wait(), 130)

        before = self.records()
        resumed = self.twstudy(*words)
        self.assertNotRegex(resumed.stderr, "checking|trying seq")
        after = self.records()
        self.assertEqual(after[: len(before)], before)
        raced = [each for each in after if not each["sweep"]["title"]]
        self.assertEqual(len({(each["config"]["end"], each["digest"]) for each in raced}), 1)
        self.assertLessEqual({"seq", "css", "rc"}, {each["config"]["mode"] for each in raced})
        self.assertIn("<h2>The model&#x27;s results", (self.folder / "a/report.html").read_text())
        self.assertEqual(self.twstudy(*words).stdout, resumed.stdout)
        self.assertEqual(self.records(), after)

    def test_it_finds_a_least_delay_that_mode_conservative_keeps(self):
        options = ["--mode=conservative", "--procs=1", "--budget=3", "--out=a"]
        printed = self.twstudy("advise", PLANTED, *options).stdout
        self.assertRegex(" ".join(printed.split()), "states no least delay. Up to time .* found")

    def test_a_small_budget_says_so(self):
        printed = self.twstudy("advise", *PCS, "--budget=1").stdout
        self.assertIn("A budget of 1 s is too small to tell the modes apart", printed)

    def test_a_bad_model_gets_one_message_and_leaves_nothing(self):
        self.refused(["advise", PLANTED, "--set=lps=0"], "the model has no LPs")
        errors = self.twstudy("advise", *planted("missed_draw"), status=1).stderr.splitlines()
        self.assertRegex(errors[-1], "mode rc fails at event 1.* rng is 1 draw ahead")
        self.assertEqual(len(errors), 2)  # the other is the progress
        self.study("#error not yet\n", "m.hpp")
        errors = self.twstudy("advise", "m.hpp", status=2).stderr
        self.assertEqual((errors.count("error: #error"), errors.count("does not compile")), (1, 1))
        self.assertEqual(self.files(), ["m.hpp"])

    def test_bad_options_are_refused_by_name(self):
        self.study("mine", "taken")
        for words, phrase in (
            ([], "no model was named"),
            (["pcs", "--model=atm"], "named twice"),
            *(
                (["pcs", f"--budget={text}"], "--budget")
                for text in ("0", "-1", "nan", "1e9", "1m")
            ),
            (["pcs", "--mode=rc,cs"], "did you mean 'css'"),
            (["pcs", "--procs=2,0"], "--procs"),
            (["pcs", "--seed=1,2"], "--seed"),
            (["pcs", "--out=taken/below"], "not a folder"),
            (["pcs", "--out=-"], "must name a folder"),
        ):
            self.refused(["advise", *words], phrase)

    def test_a_sweep_takes_all_modes(self):
        points = self.twstudy(
            "sweep", "--model=atm", "--mode=ALL", "--procs=2,4", "--dry-run"
        ).stdout
        self.assertEqual(points.count("--mode=seq\n"), 1)
        for mode in ("conservative", "css", "pss", "rc", "lookback"):
            self.assertEqual(points.count(f"--mode={mode} --procs"), 2)
        self.assertNotRegex(points, "none|janus")
