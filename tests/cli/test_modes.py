"""The modes that only some models have, and the studies of them."""

import json
import unittest

from support import BUILD, Case

HAS_RCC = (BUILD / "bin/rcc").exists()
STORM = ["--procs", 4, "--schedule", "interleaved", "--counters", "none"]
SMALL = {
    "janus": ["matrix", "--set", "lps=20", "size=3"],
    "stream": ["phold-stream", "--set", "lps=20", "--end", 50],
    "prc": ["tcp", "--set", "flows=8", "share=8", "buffer=4", "--end", 300],
    "lookback": ["atm", "--set", "fan-in=3", "--end", 200],
}


class Modes(Case):
    def test_models_shows_which_modes_each_has(self):
        models = json.loads(self.twstudy("models", "--json").stdout)
        special = {
            model["name"]: [mode for mode in model["modes"] if mode in SMALL] for model in models
        }
        self.assertEqual(
            {name: modes for name, modes in special.items() if modes},
            {
                "atm": ["lookback"],
                "phold-stream": ["stream", "prc"],
                "tcp": ["stream", "prc"],
                **({"matrix": ["janus"]} if HAS_RCC else {}),
            },
        )
        self.refused(["run", "--model", "pcs", "--mode", "lookback"], "feed-forward", "models")

    def test_the_record_counts_what_each_engine_does(self):
        record = self.record(
            "--model", *SMALL["lookback"], "--mode=lookback", "--lookback=0", *STORM
        )
        self.assertEqual(record["config"]["lookback"], 0)
        self.assertGreater(record["events"]["large_rollbacks"], 0)
        self.assertGreater(record["events"]["resent"], 0)
        record = self.record("--model", *SMALL["prc"], "--mode=prc", *STORM)
        self.assertGreater(record["events"]["rebuilt"], 0)
        self.assertEqual(record["events"]["remote"], 0)
        self.assertGreater(record["memory"]["saved_bytes_per_event"], 0)
        self.refused(["run", "--model", "atm", "--lookback", "-1"], "--lookback")

    def test_a_parameter_may_be_a_choice(self):
        walk = ["--model", "walk", "--end", 1, "--counters", "none", "--set", "lps=4"]
        config = self.record(*walk, "rng=MT19937")["config"]
        self.assertEqual((config["params"]["rng"], config["state_bytes"]), ("mt19937", 2536))
        self.refused(["run", *walk, "rng=1"], "clcg4", "mt19937")
        self.refused(["run", *walk, "rng=mt19937", "--state-bytes=1K"], "--state-bytes")
        self.assertIn("(clcg4 or mt19937)", self.twstudy("models").stdout)

    def test_a_choice_may_be_an_axis(self):
        sweep = (
            "sweep --model walk --set rng=clcg4,mt19937 --set lps=4 --mode css,rc --counters none"
        )
        self.twstudy(*sweep.split(), "--repeat=1", "--out", "out.jsonl")
        self.assertEqual(len({record["digest"] for record in self.lines()}), 2)
        self.twstudy("export", "out.jsonl", "--where", "rng=mt19937", "--out", "t.csv")
        self.assertEqual((self.folder / "t.csv").read_text().count(",mt19937,"), 2)

    def test_the_largest_matrices_are_refused_at_once_if_they_do_not_fit(self):
        big = ["run", "--model", "matrix", "--set", "size=640", "bits=64", "lps=100000000"]
        self.refused(big, "make the model smaller")

    def test_check_passes_each(self):
        for mode, model in SMALL.items():
            if mode != "janus" or HAS_RCC:
                said = self.twstudy("check", "--model", *model, "--mode", mode).stdout
                self.assertRegex(said, f"{mode} +4 storms gave the sequential digest")

    def test_the_cache_model_runs_each_and_repeats_itself(self):
        for mode, model in SMALL.items():
            if mode != "janus" or HAS_RCC:
                run = ["--model", *model, "--mode", mode, "--procs", 3, "--machine", "origin2000"]
                first, second = (self.record(*run)["counters"] for _ in range(2))
                self.assertEqual(first, second, mode)
                self.assertGreater(first["metrics"]["l1d_misses"]["total"], 0)

    @unittest.skipUnless(HAS_RCC, "built without rcc")
    def test_the_studies_have_the_modes_that_they_compare(self):
        for study, modes in (("matrix", "iss rc janus"), ("history", "rc stream prc lookback")):
            listed = self.twstudy("sweep", study, "--dry-run").stdout
            for mode in modes.split():
                self.assertIn(f"--mode={mode} ", listed)
