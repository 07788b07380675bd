"""A run that did not go as asked is shown as such, and is never taken for its mode."""

import html
import json
import re

from made_up import OnRecords, current, made, twstudy
from support import NASTY

L1 = "counters__metrics__l1d_misses__"
COPIED = "the mode fell back to copying the state"


def repeats(mode, rate, *flags, procs=2, count=6, **changes):
    return [
        current(mode, procs, rate + noise, window__flags=list(flags), **changes)
        for noise in range(count)
    ]


class Substitutions(OnRecords):
    def after_a_sweep(self):
        return self.printed("verdict", "s")

    def write(self, records):
        super().write({**record, "sweep": {"study": "s"}} for record in records)

    def test_every_output_names_it_and_says_what_it_means(self):
        self.write(repeats("css", 1000) + repeats("iss", 9000, "copied") + repeats("rc", 2000))
        self.twstudy("table", "r.jsonl", "-o", "t.tex")
        for text in (
            self.after_a_sweep(),
            self.verdict(),
            self.plot(),
            self.plot("--ratio"),
            self.printed("table"),
            self.printed("table", "--y=results.busy_lines"),
            (self.folder / "t.tex").read_text(),
            str(self.points()),
            str(self.export()),
            self.printed("compare", "r.jsonl"),
        ):
            self.assertIn("iss (copied)", text)
            self.assertIn(COPIED, text)
        self.assertIn("rc is fastest on 2 PEs: 2.00 times as fast as css", self.after_a_sweep())
        self.assertIn("Not ranked: iss (copied).", self.after_a_sweep())
        self.assertIn(
            ("iss", "iss (copied)", "copied"),
            {(row["mode"], row["series"], row["window.flags"]) for row in self.export()},
        )
        point = twstudy.summarise(twstudy.load("r.jsonl"), "event_rate")[1]
        self.assertEqual((point.mode, point.asked_mode), ("iss (copied)", "iss"))
        self.assertEqual((point.substitutions, point.flags), (("copied",), ("copied",)))

    def test_one_run_is_enough_and_is_not_pooled(self):
        for flag in ("guarded", "copied", "optimism_changed", "placement_refused", "unoptimised"):
            self.write(repeats("css", 10) + repeats("rc", 20) + repeats("rc", 1, flag, count=1))
            name = f"rc ({flag.replace('_', ' ')})"
            self.assertEqual(
                [(row["mode"], row["runs"], row["substitutions"]) for row in self.points()],
                [("css", "6", ""), ("rc", "6", ""), (name, "1", flag)],
            )
            self.assertIn(f"Not ranked: {name} in 1 of 7 runs.", self.after_a_sweep())

    def test_a_sweep_also_tells_of_one_in_a_section_that_it_leaves_out(self):
        plain = [current("rc", 1, 5, config__model=name) for name in "abcdefgh"]
        self.write(plain + repeats("iss", 5, "copied", count=1, config__model="z"))
        self.assertIn("In those, 1 of 1 runs did not run as asked: 'copied'", self.after_a_sweep())

    def test_it_is_no_rival_and_no_baseline(self):
        self.write(repeats("css", 4000) + repeats("iss", 1000, "copied"))
        self.assertIn("Nothing is ranked, since no two modes ran as asked", self.after_a_sweep())
        self.assertNotIn("times as fast", self.after_a_sweep())
        self.assertEqual([row["ratio"] for row in self.points("--baseline=iss")], ["", ""])
        self.refused(["plot", "r.jsonl", "--ratio", "--baseline=iss", "-o", "f.svg"], COPIED)

    def test_it_is_no_reference_for_the_speedup_of_a_plain_run(self):
        self.write(repeats("rc", 100, "guarded", procs=1, count=1) + repeats("rc", 400, count=1))
        self.assertEqual([row["speedup"] for row in self.export()], ["1.0", ""])

    def test_if_no_run_is_optimised_all_are_shown_and_none_is_ranked(self):
        self.write(repeats("css", 1000, "unoptimised") + repeats("rc", 2000, "unoptimised"))
        for text in (self.after_a_sweep(), self.verdict()):
            self.assertIn("Nothing is ranked, since no mode ran as asked.", text)
            self.assertIn("compiled without optimisation", text)
            self.assertNotIn("fastest", text)
        self.assertIn("css (unoptimised) rc (unoptimised)", self.plot())

    def test_each_pass_has_its_own(self):
        modelled = {"counters__modelled_pass__flags": ["guarded"], f"{L1}flags": ["guarded"]}
        counted = {"counters__source": "perf", f"{L1}flags": ["guarded"]}
        metrics = "--y=event_rate,l1d_misses,l2_misses,events_per_modelled_cycle"
        for records, guarded, words in (
            (repeats("rc", 9, "guarded"), [True, False, False, False], "Not ranked: rc"),
            (repeats("rc", 9, **modelled), [False, True, True, True], "the modelled values: rc"),
            (repeats("rc", 9, **counted), [False, True, False, False], "the counted values: rc"),
        ):
            self.write(records)
            names = [row["mode"] for row in self.points(metrics)]
            self.assertEqual(names, ["rc" + " (guarded)" * each for each in guarded])
            self.assertIn(words, self.after_a_sweep())

    def test_the_cache_model_forecasts_nothing_of_a_guarded_pass(self):
        for flags in ([], ["guarded"]):
            guarded = {"counters__modelled_pass__flags": flags}
            self.write(repeats("css", 1000) + repeats("rc", 1001, **guarded))
            self.assertEqual("Not measured, but" in self.after_a_sweep(), not flags)

    def test_compare_judges_only_what_ran_alike(self):
        self.write(repeats("iss", 1000) + repeats("iss", 200, "copied", host__name="b"))
        changes = self.printed("compare", "--by=host")
        self.assertRegex(changes, r"iss, then iss \(copied\) \| 1,002 \| 202 \| +\| not compared")
        self.assertNotRegex(changes, "LOWER|geometric")

    def test_the_warnings_of_a_released_record_become_flags(self):
        adaptive = (
            "in the {} pass, nearly all work of 12 PEs was rolled back, so --optimism became "
            "adaptive there; fewer --buffers may avoid that"
        )
        guarded = "a handler's exception was rolled back, so the run started again and copied"
        refused = "Linux refused --page-placement, so the timed pass has first-touch"
        columns = ("window.flags", "modelled_time.flags", "l1d_misses.flags", "warnings")
        for warning, source, flags in (
            (guarded, "model", ["guarded"] * 3),
            (adaptive.format("timed"), "model", ["optimism_changed", "", ""]),
            (adaptive.format("timed"), "perf", ["optimism_changed", "", "optimism_changed"]),
            (adaptive.format("modelled"), "model", ["", *["optimism_changed"] * 2]),
            (refused, "model", ["placement_refused", "", ""]),
        ):
            self.write([made("rc", 2, 5, warnings=[warning, "other"], counters__source=source)])
            (row,) = self.export()
            self.assertEqual([row[name] for name in columns], [*flags, '["other"]'])
        self.write([current("rc", 2, 5, warnings=[guarded])])
        self.assertEqual(self.export()[0]["series"], "rc")

    def test_one_unverified_run_shows_everywhere_and_is_pooled(self):
        self.write(repeats("rc", 10) + repeats("rc", 30, count=1, verified=False))
        for text in (
            self.after_a_sweep(),
            self.verdict(),
            self.plot(),
            self.printed("table"),
            self.printed("compare", "r.jsonl"),
        ):
            self.assertIn("not verified", text)
        self.assertEqual([row["runs"] for row in self.points()], ["7"])
        self.assertEqual([row["verified"] for row in self.export()], ["true"] * 6 + ["false"])
        self.write([made("rc", 1, 5)])
        self.assertNotIn("verified", self.after_a_sweep() + self.printed("table"))

    def test_the_report_has_the_warnings_as_text(self):
        self.write(repeats("rc", 10, warnings=[NASTY, "second"]))
        page = self.report()
        self.assertIn(f"<td>6</td><td>{html.escape(NASTY)}</td>", page)
        self.assertNotIn("<script", page)
        self.assertEqual(json.loads(self.export()[0]["warnings"]), [NASTY, "second"])

    def test_a_count_without_prefetching_says_so_and_is_not_pooled(self):
        def counted(prefetch, **changes):
            own = {"counters__source": "perf", f"{L1}prefetch": prefetch}
            return repeats("rc", 10, **own, **changes)

        self.write(counted("off"))
        captions = re.findall(r'alt="L1.*?<figcaption>(.*?)<', self.report())
        for text in (
            captions[0],
            self.export()[0]["note"],
            self.printed("table", "--y=l1d_misses"),
            self.printed("compare", "r.jsonl", "--y=l1d_misses"),
        ):
            self.assertIn("counted with prefetching off", text)
        self.assertNotIn("prefetch", self.printed("table"))
        self.write(counted("off") + counted("on"))
        self.assertEqual([row["runs"] for row in self.points("--y=l1d_misses")], ["6", "6"])
        self.write(counted("off") + counted("on", host__name="b"))
        self.assertIn("not compared", self.printed("compare", "--by=host", "--y=l1d_misses"))
        self.write(counted("off", config__prefetch="off"))
        self.assertNotIn("prefetch", self.printed("table", "--y=l1d_misses"))
