"""What twstudy chooses by itself: the mapping, and the period of pss."""

import json
import re
import unittest

from support import ROOT, SANITIZED, SMALL, TINY, Case

ATM = ["--model=atm", "--set=fan-in=8", "--end=200", "--counters=none"]


class Profile(Case):
    def test_it_repeats_and_commits_what_the_sequential_run_commits(self):
        expected = self.record(*ATM, "--mode=seq")["digest"]
        records = [
            self.record(*ATM, "--procs=4", "--mapping=profile", *more)
            for more in ([], ["--mode=css"], ["--kernel=classic"])
        ]
        self.assertEqual({record["digest"] for record in records}, {expected})
        self.assertEqual(len({each["balance"]["pilot"]["mapping_hash"] for each in records}), 1)

    def test_it_keeps_lps_that_talk_together(self):
        scattered, profiled = (
            self.record(*ATM, "--procs=4", f"--mapping={mapping}")["balance"]
            for mapping in ("round-robin", "profile")
        )
        self.assertIsNone(scattered["pilot"])
        self.assertLess(profiled["remote_share"], scattered["remote_share"] / 2)
        self.assertLess(profiled["imbalance"], 1.15)

    def test_the_bound_is_that_of_the_busiest_lp(self):
        even = ["--model=phold", "--set=lps=8", "--end=2000", "--counters=none"]
        record = self.record(*even, "--procs=8", "--mapping=profile")
        self.assertEqual([pe["lps"] for pe in record["pes"]], [1] * 8)
        balance = record["balance"]
        self.assertAlmostEqual(balance["pilot"]["speedup_bound"], 8 / balance["imbalance"], 1)

    def test_the_table_reports_it_and_the_cache_model_follows_it(self):
        words = [*SMALL, "--procs=4", "--mapping=profile", "--machine=origin2000"]
        table = self.twstudy("run", *words, "--out=run.json", "--details").stdout
        self.assertRegex(table, r"balance +the busiest PE had 1\.\d\d times the mean")
        self.assertRegex(table, r"pilot +[\d,]+ events; its busiest LP bounds the speed-up at")
        first, second = json.loads((self.folder / "run.json").read_text()), self.record(*words)
        self.assertEqual(first["counters"]["metrics"], second["counters"]["metrics"])

    def test_the_advice_on_a_small_pool_is_as_with_any_mapping(self):
        words = ["run", *ATM, "--kernel=classic", "--procs=2", "--buffers=100"]
        advice = re.search(r"at least --buffers \d+,", self.twstudy(*words, status=2).stderr)
        self.refused([*words, "--mapping=profile"], advice[0])

    @unittest.skipIf(SANITIZED, "a sanitizer keeps freed memory")
    def test_the_pilots_memory_is_not_the_runs(self):
        talkers = ["--model=phold", "--set=lps=2000", "--set=remote=1", "--end=2600", "--procs=2"]
        plain, profiled = (
            self.record(*talkers, "--counters=none", f"--mapping={each}")["memory"]
            for each in ("blocks", "profile")
        )
        self.assertLess(profiled["peak_rss_bytes"], plain["peak_rss_bytes"] + (4 << 20))


class DefaultMapping(Case):
    @unittest.skipIf(SANITIZED, "it compiles a model")
    def test_a_long_run_of_scattered_lps_gets_a_pilots_mapping(self):
        def balance(*more):
            lattice = [f"--model={ROOT}/bench/lattice.hpp", "--set=side=24", "--procs=4"]
            return self.record(*lattice, "--counters=none", "--min-time=0", *more)["balance"]

        self.assertLess(balance("--set=shuffled=true")["remote_share"], 0.15)
        for more in ("--mapping=blocks", "--end=20"):
            self.assertGreater(balance("--set=shuffled=true", more)["remote_share"], 0.6)
        self.assertIsNone(balance()["pilot"])

    def test_random_traffic_and_a_models_own_mapping_are_left_alone(self):
        for model in (["--model=phold", "--set=lps=500", "--end=500", "--counters=none"], ATM):
            self.assertIsNone(self.record(*model, "--procs=3", "--min-time=0")["balance"]["pilot"])


class AutomaticPeriod(Case):
    def test_the_record_says_which_periods_ran(self):
        words = [*ATM, "--mode=pss", "--state-bytes=16K"]
        record = self.record(*words, "--period=Auto")
        self.assertEqual(record["config"]["period"], "auto")
        self.assertEqual(sum(record["periods"].values()), record["events"]["processed"])
        self.assertEqual(max(record["periods"], key=record["periods"].get), "256")
        self.assertEqual(self.record(*words)["config"]["period"], "auto")
        self.assertIsNone(self.record(*words, "--period=8")["periods"])

    @unittest.skipIf(SANITIZED, "a sanitizer takes memory of its own")
    def test_it_sets_aside_no_more_memory_than_the_default_period(self):
        words = [*ATM, "--mode=pss", "--state-bytes=16K", "--procs=2", "--warmup=30%"]
        fixed, auto = (self.record(*words, *more)["memory"] for more in ([], ["--period=auto"]))
        self.assertLess(auto["peak_rss_bytes"], fixed["peak_rss_bytes"] * 1.25)

    def test_the_classic_kernel_refuses_it(self):
        words = [*SMALL, "--mode=pss", "--period=auto", "--kernel=classic"]
        self.refused(["run", *words], "give --period a number")

    def test_a_sweep_compares_it_with_fixed_periods(self):
        study = {"runs": [{**TINY, "mode": ["css", "pss"], "period": [2, "auto"]}], "repeat": 1}
        self.twstudy("sweep", self.study(study), "--out=results.jsonl")
        self.assertRegex(self.twstudy("table", "results.jsonl").stdout, r"auto .*pss|pss .*auto")
        self.twstudy("plot", "results.jsonl", "--x=period", "--out=periods.svg")
        self.assertIn("auto", (self.folder / "periods.svg").read_text())
