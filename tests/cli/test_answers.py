"""Verdicts, speed-ups, pooled seeds, tables and comparisons, on records with chosen values."""

import json
import re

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
            "rc and rcc are level on 2 PEs, at 1.97 to 1.98 times the rate of css", verdict
        )
        self.assertIn("css has 13 L1 misses an event, and rc 3 (modelled on origin2000)", verdict)
        self.assertIn(
            "80% is in saved state or log, and all comes from capacity or conflict", verdict
        )
        self.assertIn(
            "rc is fastest on 2 PEs: 1.98 times as fast as css (95% interval 1.93 to 2.02)",
            self.verdict("--where=mode=rc,css"),
        )
        level = self.verdict("--where=mode=rc,rcc")
        self.assertIn("rc and rcc are level on 2 PEs: rc has 1.00 times the rate of rcc", level)
        self.assertIn("Not measured, but modelled on origin2000", level)
        self.assertNotIn("Why", level)

    def test_a_verdict_claims_no_more_than_the_runs_show(self):
        def runs(mode, rates, procs=2, **changes):
            return [made(mode, procs, rate, **changes) for rate in rates]

        slow, fast = range(10, 16), range(20, 26)
        short = {"window__committed": 9, "window__flags": ["short_window"]}
        for records, words in (
            (runs("css", [1]) + runs("rc", [2]), "on 2 PEs: a verdict needs 4 runs of each"),
            (runs("css", slow, 4) + runs("rc", fast, 4), "on 4 PEs: the PEs took turns"),
            (runs("css", slow, **short) + runs("rc", fast, **short), "under 50 ms were timed"),
            # The ratio's interval leaves out 1, but the medians' intervals overlap.
            (runs("css", [*range(10, 15), 21]) + runs("rc", fast), "rc and css are level"),
            (runs("css", slow) + runs("pss", [19]) + runs("rc", fast), "rc and pss are level"),
            (
                runs("css", slow) + runs("rc", fast, host__name="b"),
                "No two modes ran with the same",
            ),
            (
                runs("css", [0], events__committed=0) + runs("rc", [0], events__committed=0),
                "raise --end",
            ),
        ):
            self.write(records)
            verdict = self.verdict()
            self.assertIn(words, verdict)
            self.assertNotIn("fastest", verdict)
        self.write(runs("css", slow) + runs("pss", [5]) + runs("rc", fast) + runs("none", [99], 1))
        self.assertIn("rc is fastest on 2 PEs: 1.80 times as fast as css", self.verdict())

    def test_seq_comes_first_unless_it_is_beaten(self):
        for rate, opening, later in (
            (
                8000,
                "seq is faster than every other mode: 2.00 times",
                "Of the others, rc is fastest",
            ),
            (4001, "No mode is clearly faster than seq", "the best of them, rc on 2 PEs"),
            (2500, "rc is fastest on 2 PEs", "rc on 2 PEs is 1.60 times as fast as seq"),
        ):
            seq = [made("seq", 1, rate + noise) for noise in range(6)]
            self.write(seq + self.study_of({"css": 1000, "rc": 2000}))
            verdict = self.verdict()
            self.assertTrue(verdict.startswith(f"\npcs\n{opening}"), verdict)
            self.assertIn(later, verdict)

    def test_a_case_is_named_by_the_settings_that_tell_it_apart(self):
        self.write(
            made(mode, 2, rate + noise, config__params={"a": n, "b": 2 * n, "c": 1}, config__end=n)
            for mode, rate in (("css", 10), ("rc", 20))
            for n in (1, 2, 3)
            for noise in range(4)
        )
        self.assertIn("rc is fastest on 2 PEs with a=3: ", self.verdict())
        self.assertIn("Of all 3 settings, rc is fastest in 3.", self.verdict())

    def test_a_sweep_ends_with_it(self):
        sweep = ["sweep", *SMALL, "--mode=css,rc", "--repeat=4", "--counters=none", "-o", "r.jsonl"]
        printed = self.twstudy(*sweep).stdout
        self.assertRegex(printed, r"^pcs\n  No mode can be ranked on 1 PE: under 50 ms were timed")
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
        pooled = self.table("--y=l1d_misses")["rc", "2"]
        for key, value in (
            ("runs", 6),
            ("ratio", 0.994),
            ("ratio_low", 0.986),
            ("ratio_high", 1.001),
        ):
            self.assertAlmostEqual(float(pooled[key]), value)
        self.assertIn("within the noise", pooled["note"])
        self.assertIn("medians of 6 seeds", self.plot("--y=l1d_misses"))
        self.assertIn("0 1 2 3 4 5 seed", self.plot("--y=l1d_misses", "--x=seed"))
        self.assertEqual(len(self.points("--no-pool-seeds")), 12)

    def test_any_mode_can_be_the_baseline(self):
        self.write(self.study_of({"css": 1000, "iss": 2000, "rc": 4000}))
        rows = self.table("--baseline", "ISS")
        self.assertEqual(
            [round(float(rows[mode, "1"]["ratio"]), 1) for mode in ("css", "rc")], [0.5, 2]
        )
        self.assertIn("over iss's", self.plot("--ratio", "--baseline=iss"))
        self.refused(["table", "r.jsonl", "--baseline=csss"], "did you mean 'css'")

    def test_seq_is_the_baseline_of_any_number_of_pes(self):
        seq = [made("seq", 1, 1e6 + noise) for noise in range(6)]
        self.write(seq + self.study_of({"css": 1000, "rc": 1e6}))
        rows = self.table("--baseline=seq")
        self.assertEqual([round(float(rows["rc", n]["ratio"]), 3) for n in "124"], [1, 2, 4])
        self.assertIn("| 0.002 (0.002 to 0.002) ", self.printed("table", "--baseline=seq"))
        self.assertNotRegex(self.printed("table", "--baseline=seq"), r"0\.00\b")

    def test_names_stay_text(self):
        hosts = (NASTY, "[x] | *y* ~ % & # ^ {")
        self.write(made("rc", 1, 5, host__name=host) for host in hosts)
        lines = self.twstudy("table", "r.jsonl").stdout.splitlines()[4:]
        cells = [re.split(r"(?<!\\)\|", line)[1].strip() for line in lines]
        self.assertEqual([re.sub(r"\\(.)", r"\1", cell) for cell in cells], list(hosts))
        self.assertNotRegex(re.sub(r"\\.", "", "".join(cells)), r"[<>`*$\[]")
        self.assertEqual(self.table()["rc", "1"]["host"], hosts[1])
        self.assertIn("'" + NASTY[:9], (self.folder / "table.csv").read_text())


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
