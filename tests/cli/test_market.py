"""The example that has containers, lambdas, timers and an input file."""

import os
import shutil
import unittest

from support import BUILD, ROOT, Case

MODULE = BUILD / "tests/models/market.so"
MARKET = ["--model", MODULE, "--set=traders=4", "--end=60"]


@unittest.skipUnless(MODULE.exists(), "built without rcc")
class Market(Case):
    def setUp(self):
        super().setUp()
        shutil.copytree(ROOT / "examples/market", self.folder, dirs_exist_ok=True)

    def test_it_passes_check_with_the_events_that_a_run_commits(self):
        record = self.record(*MARKET, "--mode=seq", "--counters=none")
        text = self.twstudy("check", *MARKET).stdout
        self.assertEqual(text.count(f" {record['events']['committed']} events forward"), 4)
        results = record["results"]
        self.assertGreater(results["bought"], 1000)
        self.assertAlmostEqual(results["bought"], results["sold"], delta=0)
        threads = self.record(*MARKET, "--mode=rcc", "--procs=2", "--counters=none")
        self.assertEqual(threads["digest"], record["digest"])

    def test_the_cache_model_sees_its_containers_and_repeats(self):
        def misses(mode, lifetime, **options):
            words = [*MARKET, "--machine=origin2000", "--procs=3", f"--set=lifetime={lifetime}"]
            record = self.record(*words, "--mode", mode, **options)
            return record["counters"]["breakdown"]["l1d_misses"]

        # With no second CPU, the cache model works in the middle of handlers.
        cpu = {min(os.sched_getaffinity(0))}
        on_one_cpu = {"preexec_fn": lambda: os.sched_setaffinity(0, cpu)}
        for mode in ("css", "iss", "rcc"):
            self.assertEqual(misses(mode, 30), misses(mode, 30, **on_one_cpu))
        small, large = (misses("css", each)["by_structure"] for each in (0.1, 30))
        for structure in ("lp_state", "saved_state"):
            self.assertGreater(large[structure], 2 * small[structure])
        self.assertLess(large["other"], large["saved_state"] / 10)

    def test_its_study_leaves_out_nothing_and_its_file_must_exist(self):
        points = self.twstudy("sweep", "study.json", "--model", MODULE, "--dry-run").stdout
        self.assertEqual(points.count(".so"), 20)
        self.refused(["run", *MARKET, "--mode=css", "--set=symbols=gone.txt"], "gone.txt")
