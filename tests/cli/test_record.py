import json
import re

from support import ROOT, SMALL, Case


def paths(value, prefix=""):
    for key, child in value.items():
        yield prefix + key
        if isinstance(child, list) and child and isinstance(child[0], dict):
            child = child[0]
        if isinstance(child, dict):
            yield from paths(child, f"{prefix}{key}.")


class Record(Case):
    def test_keeps_every_released_key(self):
        released = json.loads((ROOT / "tests/data/record-schema-1.json").read_text())
        record = self.record(*SMALL, "--procs", 2, "--machine", "origin2000")
        wanted = {path for path in paths(released) if not path.startswith("host.caches.")}
        self.assertEqual(wanted - set(paths(record)), set())
        for key in ("schema", "digest", "results"):
            self.assertEqual(record[key], released[key])

    def test_every_key_is_documented(self):
        storm = ["--procs=3", "--schedule=interleaved", "--profile"]  # so that it has rollbacks
        record = self.record(*SMALL, "--machine", "origin2000", *storm)
        for own in ("results", "config.params", "host.caches"):
            *parents, last = own.split(".")
            (record[parents[0]] if parents else record)[last] = {}
        pages = ("record", "machine-files")
        manual = "".join((ROOT / f"docs/{page}.md").read_text() for page in pages)
        code = re.findall(r"```.*?```|`[^`]+`", manual, re.DOTALL)
        documented = set(re.findall(r"\w+", " ".join(code)))
        options = re.findall(r"--([a-z-]+)", (ROOT / "docs/command-line.md").read_text())
        documented |= {option.replace("-", "_") for option in options}
        self.assertEqual({path.split(".")[-1] for path in paths(record)} - documented, set())

    def test_its_config_repeats_the_run(self):
        first = self.record(
            *SMALL,
            "--mode",
            "PSS",
            "--period",
            3,
            "--procs",
            3,
            "--seed",
            5,
            "--schedule",
            "interleaved",
            "--schedule-seed",
            9,
            "--pin",
            "none",
            "--state-bytes",
            "1k",
            "--memory-limit",
            "1M",
            "--counters",
            "none",
        )
        config = dict(first["config"])
        arguments = [f"--set={name}={value}" for name, value in config.pop("params").items()]
        arguments += [
            f"--{key.replace('_', '-')}={value}"
            for key, value in config.items()
            if value not in (None, []) and value is not False
        ]
        second = self.record(*arguments)
        for key in ("config", "events", "digest", "results"):
            self.assertEqual(first[key], second[key])

    def test_the_parts_add_up(self):
        record = self.record(*SMALL, "--procs", 4, "--counters", "model", "--warmup=0")
        committed = record["events"]["committed"]
        self.assertEqual(sum(pe["events"]["committed"] for pe in record["pes"]), committed)
        self.assertEqual(sum(pe["lps"] for pe in record["pes"]), 36)
        self.assertAlmostEqual(
            record["timing"]["event_rate"] * record["timing"]["seconds"], committed, places=3
        )
        metrics, breakdown = record["counters"]["metrics"], record["counters"]["breakdown"]
        self.assertEqual(set(breakdown), {name for name in metrics if metrics[name]["event"]})
        self.assertEqual(
            metrics["local_misses"]["total"] + metrics["remote_misses"]["total"],
            metrics["llc_misses"]["total"],
        )
        for name, splits in breakdown.items():
            metric = metrics[name]
            for split in ("by_structure", "by_cause"):
                self.assertEqual(sum(splits[split].values()), metric["total"])
            self.assertEqual(sum(pe["counters"][name] for pe in record["pes"]), metric["total"])
            self.assertEqual(metric["per_event"], metric["total"] / committed)
            self.assertTrue(metric["event"].startswith("model:"))

    def test_what_was_not_measured_is_null_with_a_reason(self):
        metrics = self.record(*SMALL, "--counters", "none")["counters"]["metrics"]
        self.assertLessEqual({"l1d_misses", "l2_misses", "dtlb_misses"}, set(metrics))
        for metric in metrics.values():
            self.assertIsNone(metric["total"])
            self.assertIsNone(metric["per_event"])
            self.assertTrue(metric["reason"])

    def test_a_run_with_no_events_has_no_ratios(self):
        record = self.record(
            "--model", "atm", "--set", "fan-in=2", "--end", 0.5, "--counters", "model"
        )
        self.assertEqual(record["events"]["committed"], 0)
        self.assertIsNone(record["results"]["loss_probability"])
        self.assertIsNone(record["counters"]["metrics"]["l1d_misses"]["per_event"])

    def test_modelled_counts_repeat_whatever_the_addresses(self):
        modes = json.loads(self.twstudy("models", "--json", "--model=pcs").stdout)[0]["modes"]
        for mode in modes:
            arguments = [
                *SMALL,
                "--mode",
                mode,
                "--procs",
                1 if mode in ("seq", "none") else 3,
                "--counters",
                "model",
            ]
            first, *others = (
                self.record(*arguments, env={"PADDING": "x" * size})["counters"]
                for size in (1, 777, 50000)
            )
            self.assertEqual(others, [first, first], mode)

    def test_the_table_names_the_source(self):
        table = self.twstudy("run", *SMALL, "--machine", "origin2000", "--details").stdout
        for pattern in (
            r"event rate +[\d,]+ committed events/s",
            r"rollbacks +0 primary",
            r"blocking_probability +0\.\d+",
            r"L1 data +[\d.]+ +modelled",
            r"L2 +[\d.]+ +modelled",
            r"TLB +[\d.]+ +modelled",
            "origin2000",
            r"saved state or log( +[\d.]+){4}\n",
            r"coherence( +[\d.]+){4}\n",
        ):
            self.assertRegex(table, pattern)

    def test_auto_agrees_with_what_papi_can_do(self):
        counters = self.record(*SMALL)["counters"]
        self.assertTrue(counters["reason"])
        if counters["source"] == "model":
            self.refused(["run", *SMALL, "--counters", "papi"], "--counters model", status=1)
        else:
            self.assertTrue(any(metric["total"] for metric in counters["metrics"].values()))

    def test_models_lists_every_parameter(self):
        table = self.twstudy("models").stdout
        models = json.loads(self.twstudy("models", "--json").stdout)
        self.assertLessEqual({"atm", "pcs", "phold"}, {model["name"] for model in models})
        manual = (ROOT / "docs/models.md").read_text()
        for model in models:
            for name in model["params"]:
                self.assertIn(f"{name}=", table)
                self.assertIn(f"`{name}`", manual)

    def test_every_option_is_documented(self):
        pages = ("command-line", "sweeps", "analysis", "writing-a-model")
        manual = "".join((ROOT / f"docs/{page}.md").read_text() for page in pages)
        for option in re.findall(
            r"--[a-z-]+",
            "".join(
                self.twstudy(command, "--help").stdout
                for command in ("run", "sweep", "plot", "compare", "doctor", "check")
            ),
        ):
            self.assertIn(option, manual)
