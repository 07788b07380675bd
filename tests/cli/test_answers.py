"""Verdicts, speed-ups, pooled seeds, tables and comparisons, on records with chosen values."""

import json
import re
import shutil
import subprocess
import unittest

from made_up import SAMPLE, OnRecords, made
from support import NASTY, SMALL

COMMITTED = SAMPLE["events"]["committed"]
L1 = "counters__metrics__l1d_misses__per_event"


def with_misses(mode, rate, saved, events):
    """Its L1 misses an event are `saved` in saved state and `events` in events."""
    structures = {"lp_state": 0, "saved_state": saved * COMMITTED, "events": events * COMMITTED}
    causes = {"first_touch": 0, "capacity_or_conflict": (saved + events) * COMMITTED}
    breakdown = {"l1d_misses": {"by_structure": structures, "by_cause": causes}}
    costs = {"counters__machine__l1d__miss_cycles": 10}
    return made(mode, 2, rate, counters__breakdown=breakdown, **{L1: saved + events}, **costs)


class Verdicts(OnRecords):
    def test_the_report_opens_with_the_winner_its_factor_and_why(self):
        self.write(
            with_misses(mode, rate + noise, saved, events)
            for mode, rate, saved, events in (
                ("css", 1000, 9, 4),
                ("rcc", 1999, 1, 2),
                ("rc", 2000, 1, 2),
            )
            for noise in range(0, 60, 10)
        )
        verdict = self.verdict()
        self.assertIn(
            "rc is fastest on 2 PEs: 1.98 times as fast as css (95% interval 1.93 to 2.02)", verdict
        )
        self.assertIn("css has 13 L1 misses an event, and rc 3 (modelled on origin2000)", verdict)
        self.assertIn(
            "80% is in saved state or log, and all comes from capacity or conflict", verdict
        )
        self.assertIn("cannot tell it from rcc", verdict)
        tied = self.verdict("--baseline", "RCC")
        self.assertIn("No mode is clearly fastest", tied)
        self.assertIn("Not measured, but modelled on origin2000", tied)
        self.assertIn("Misses do not explain the lead", self.verdict("--where=mode=rc,rcc"))

    def test_a_verdict_claims_no_more_than_the_runs_show(self):
        for records, words in (
            (self.study_of({"css": 1000, "rc": 1001}), "No mode is clearly fastest on 2 PEs"),
            (
                self.study_of({"css": 2000, "rc": 1000, "none": 9000}),
                "css is fastest on 2 PEs: 2.00",
            ),
            ([made("css", 1, 1), made("rc", 1, 2)], "an interval needs 4 runs of each"),
            ([made("css", 4, 1), made("rc", 4, 2)], "Take care: the PEs took turns"),
            (
                [made("css", 1, 1), made("rc", 1, 2, host__name="b")],
                "No two modes ran with the same",
            ),
            (
                [made("css", 1, 0, events__committed=0), made("rc", 1, 0, events__committed=0)],
                "raise --end",
            ),
        ):
            self.write(records)
            self.assertIn(words, self.verdict())

    def test_a_sweep_ends_with_it(self):
        sweep = ["sweep", *SMALL, "--mode=css,rc", "--repeat=4", "--counters=none", "-o", "r.jsonl"]
        printed = self.twstudy(*sweep).stdout
        self.assertRegex(printed, r"^pcs\n  .* times as fast as (css|rc) \(95% interval [\d.]+ to")
        result = self.twstudy(*sweep, env={"TWSTUDY_PYTHON": "/bin/false"})
        self.assertIn("there is no verdict: cannot start '/bin/false'", result.stderr)

    def test_the_report_explains_itself_and_repeats_no_figure(self):
        options = ["--mode=css,rc", "--procs=1,2", "--machine=origin2000"]
        self.twstudy("sweep", *SMALL, *options, "--out=r.jsonl")
        page = self.report()
        for anchor in re.findall(r"href=#(\w+)", page):
            self.assertIn(f"id={anchor}>", page)
        for words in (
            "copy state saving",
            "L1 data cache",
            "the clock is 195 MHz",
            "<summary>Settings",
        ):
            self.assertIn(words, page)
        figures = " ".join(re.findall(r'<img alt="(.*?)"', page))
        for words in ("L2 misses", "speed-up over one PE", "events of a PE"):
            self.assertIn(words, figures)
        self.assertNotIn("last-level", figures)
        self.assertRegex(page, "Not drawn: last-level misses[^<]*the same as L2 misses")


class Tables(OnRecords):
    def table(self, *arguments):
        return {(row["mode"], row["procs"]): row for row in self.points(*arguments)}

    def test_speedups_and_efficiency(self):
        rates = {("seq", 1): 200, ("rc", 1): 100, ("rc", 2): 150}
        self.write(
            made(*run, rate + noise)
            for run, rate in rates.items()
            for noise in (-2, -1, 0, 0.5, -0.5, 1, 2)
        )
        for metric, value in (("speedup", 1.5), ("efficiency", 0.75), ("speedup_over_seq", 0.75)):
            row = self.table("--y", metric, "--where", "procs=2")["rc", "2"]
            self.assertEqual(float(row["median"]), value)
        row = self.table("--y", "speedup")["rc", "2"]
        self.assertLess(float(row["low"]), 148 / 102 + 1e-9)
        self.assertGreater(float(row["high"]), 152 / 98 - 1e-9)
        self.write([made("rc", 1, 100), made("rc", 2, 150, host__name="other")])
        self.assertNotIn(("rc", "2"), self.table("--y", "speedup"))
        self.refused(["table", "r.jsonl", "--y=speedup_over_seq"], "needs runs with mode seq")

    def test_rollbacks_come_with_the_pass_that_had_them(self):
        undone = {"events__processed": 100, "events__rolled_back": 10}
        modelled = {f"counters__modelled_pass__{key}": 2 * n + 5 for key, n in undone.items()}
        self.write([made("rc", 2, 5, **undone, **modelled)])
        (row,) = self.export()
        self.assertEqual(
            (row["rolled_back_share"], row["modelled_pass.rolled_back"]), ("0.1", "25")
        )
        self.assertEqual(float(row["modelled_rolled_back_share"]), 25 / 205)

    def test_the_load_of_each_pe(self):
        pes = [{"events": {"committed": n}, "waiting_seconds": n / 100} for n in (30, 10)]
        self.write([made("rc", 2, 5, pes=pes, timing__seconds=2)])
        self.assertEqual(self.export()[0]["load_imbalance"], "1.5")
        for metric, medians in (
            ("pe_load", ["1.5", "0.5"]),
            ("pe_waiting_share", ["0.15", "0.05"]),
        ):
            lines = self.twstudy("table", "r.jsonl", "--y", metric).stdout.splitlines()[4:]
            self.assertEqual([line.split("|")[4].strip() for line in lines], medians)
        self.assertIn("0 1 PE", self.plot("--y", "pe_load"))

    def test_seeds_give_modelled_ratios_an_interval(self):
        ratios = (0.986, 0.99, 0.993, 0.995, 0.998, 1.001)
        self.write(
            made(mode, 2, 5, config__seed=seed, **{L1: (10 + seed) * factor})
            for seed, ratio in enumerate(ratios)
            for mode, factor in (("css", 1), ("rc", ratio))
        )
        alone = self.table("--y=l1d_misses", "--where=seed=0")["rc", "2"]
        self.assertEqual(
            (alone["ratio_low"], alone["note"]), ("", "modelled; too few seeds to tell")
        )
        pooled = self.table("--y=l1d_misses", "--pool-seeds")["rc", "2"]
        for key, value in (
            ("runs", 6),
            ("ratio", 0.994),
            ("ratio_low", 0.986),
            ("ratio_high", 1.001),
        ):
            self.assertAlmostEqual(float(pooled[key]), value)
        self.assertIn("within the noise", pooled["note"])
        self.assertIn("medians of 6 seeds", self.plot("--y=l1d_misses", "--pool-seeds"))

    def test_any_mode_can_be_the_baseline(self):
        self.write(self.study_of({"css": 1000, "iss": 2000, "rc": 4000}))
        rows = self.table("--baseline", "ISS")
        self.assertEqual(
            [round(float(rows[mode, "1"]["ratio"]), 1) for mode in ("css", "rc")], [0.5, 2]
        )
        self.assertIn("over iss's", self.plot("--ratio", "--baseline=iss"))
        self.refused(["table", "r.jsonl", "--baseline=csss"], "did you mean 'css'")

    def nasty(self):
        hosts = (NASTY, "[x] | *y* ~ % & # ^ {")
        self.write(made("rc", 1, 5, host__name=host) for host in hosts)
        self.twstudy("table", "r.jsonl", "-o", "t.tex")
        return hosts

    def test_names_stay_text(self):
        hosts = self.nasty()
        lines = self.twstudy("table", "r.jsonl").stdout.splitlines()[4:]
        cells = [re.split(r"(?<!\\)\|", line)[1].strip() for line in lines]
        self.assertEqual([re.sub(r"\\(.)", r"\1", cell) for cell in cells], list(hosts))
        self.assertNotRegex(re.sub(r"\\.", "", "".join(cells)), r"[<>`*$\[]")
        latex = (self.folder / "t.tex").read_text()
        self.assertIn(r"\$(touch pwned) \textbackslash{}alpha\_ & rc", latex)
        self.assertIn(
            r"{[}x] \textbar{} {*}y{*} \textasciitilde{} \% \& \# \textasciicircum{} \{ &", latex
        )
        self.assertEqual(self.table()["rc", "1"]["host"], hosts[1])
        self.assertIn("'" + NASTY[:9], (self.folder / "table.csv").read_text())

    @unittest.skipUnless(shutil.which("pdflatex"), "needs pdflatex")
    def test_latex_takes_the_table(self):
        self.nasty()
        self.study(r"\documentclass{article}\begin{document}\input{t}\end{document}", "p.tex")
        latex = subprocess.run(
            ["pdflatex", "-halt-on-error", "p"], cwd=self.folder, capture_output=True
        )
        self.assertEqual(latex.returncode, 0, latex.stdout)


class Comparisons(OnRecords):
    def test_it_says_what_changed_beyond_the_noise(self):
        old = self.study_of({"css": 1000, "rc": 2000, "pss": 500})
        new = self.study_of({"css": 1001, "rc": 1500}, build__commit="other")
        self.write(old + new)
        for name, records in (("old", old), ("new", new)):
            self.study("".join(json.dumps(each) + "\n" for each in records), name)
        for words in (["old", "new"], ["r.jsonl", "--by=build"], ["r.jsonl", "--by=commit"]):
            printed = self.twstudy("compare", *words, "--where=procs=1").stdout
            self.assertRegex(printed, r"css .* within the noise")
            self.assertRegex(
                printed, r"rc +\| 2,002 \| 1,502 \| 0.75 \(0.75 to 0.75\) \| 25.0% LOWER"
            )
            self.assertIn("Of 2 points, 0 rose and 1 fell", printed)
            self.assertIn("on one side only", printed)
        self.refused(["compare", "r.jsonl", "new"], "several hosts, builds or sources", "--by")
        self.refused(["compare", "r.jsonl", "--by=host"], "needs two values")
        self.refused(["compare", "r.jsonl"], "two results files")

    def test_a_modelled_count_is_never_set_against_a_measured_one(self):
        self.write([made("rc", 1, 5), made("rc", 1, 5, counters__source="papi", host__name="b")])
        self.refused(["compare", "r.jsonl", "--by=host", "--y=l1d_misses"], "kind of source")


class Figures(OnRecords):
    def test_several_metrics_size_and_scales(self):
        self.write(self.study_of({"css": 100, "rc": 200}))
        words = self.plot(
            "--y=event_rate,l2_misses",
            "--y=l1d_misses",
            "--log",
            "--x-scale=log",
            "--size=30.48x7.62cm",
        )
        self.assertEqual((words.count("PEs, log scale"), words.count("log scale")), (3, 6))
        self.assertIn('width="864pt" height="216pt"', (self.folder / "f.svg").read_text())
        self.refused(["plot", "r.jsonl", "-o", "f.svg", "--size=big"], "like 6x4")
        self.refused(
            ["plot", "r.jsonl", "-o", "f.svg", "--x=seed", "--x-scale=log"], "--x-scale linear"
        )

    def test_panels_share_a_scale_and_equal_lines_can_both_be_seen(self):
        self.write(
            made(mode, procs, rate, config__seed=rate)
            for rate in (10, 1000)
            for mode in ("css", "rc")
            for procs in (1, 2)
        )
        first, second = self.axes("procs")
        self.assertEqual(first.get_ylim(), second.get_ylim())
        self.assertGreater(first.get_ylim()[1], 1000)
        css, rc = first.get_lines()
        self.assertGreater(css.get_linewidth(), rc.get_linewidth() + 0.5)
        for under, over in ((css, rc), first.collections):
            left, right = (each.get_transform().transform((1, 10))[0] for each in (under, over))
            self.assertGreater(right - left, 3)

    def test_only_what_no_font_has_gets_a_warning(self):
        self.write([made("rc", 1, 5)])
        only_in_stix = ["plot", "r.jsonl", "--title=\N{MATHEMATICAL BOLD CAPITAL A}", "-o"]
        for name in ("f.png", "f.pdf"):
            self.assertEqual(self.twstudy(*only_in_stix, name).stderr, "")
        plot = ["plot", "r.jsonl", "--title=\U0010fff0", "-o"]
        self.assertIn("the font has no \U0010fff0", self.twstudy(*plot, "f.png").stderr)
        self.assertEqual(self.twstudy(*plot, "f.svg").stderr, "")
        self.study("font.family: No Such Font\n", "matplotlibrc")
        self.assertIn("'No Such Font' not found", self.program(*plot, "f.png").stderr)
