"""Reading a study, and the points that it stands for."""

import json

from support import ROOT, TINY, Case

CLEAN = """{"name": "größe", "repeat": 2,
 "runs": [{"model": "pcs", "mode": ["css", "rc"], "procs": [1, 2],
           "state-bytes": 128, "params": {"grid": [4, 5]}}]}
"""


class Study(Case):
    def points(self, *arguments):
        return self.twstudy("sweep", *arguments, "--dry-run").stdout.splitlines()

    def refuses(self, content, *phrases):
        self.refused(["sweep", self.study(content), "--out", "out.jsonl"], *phrases)
        self.assertEqual(self.files(), ["study.json"])

    def test_any_list_is_an_axis(self):
        points = self.points(self.study(CLEAN))
        self.assertEqual(len(set(points)), 8)
        self.assertEqual(
            points[-1], "twstudy run --model=pcs --mode=rc --procs=2 --state-bytes=128 --set=grid=5"
        )

    def test_flags_are_axes_and_override_the_study(self):
        self.assertEqual(
            len(self.points("--model", "pcs", "--mode", "css,rc", "--procs", "1..16")), 32
        )
        points = self.points(
            self.study(CLEAN),
            "--procs",
            "1..9x3",
            "--set",
            "GRID=7",
            "--state-bytes",
            "1K..2Kx2",
            "--pin",
            "none,compact",
        )
        self.assertEqual(len(points), 2 * 3 * 2 * 2)
        self.assertIn("--procs=9 --state-bytes=2048 --pin=compact --set=GRID=7", points[-1])

    def test_what_cannot_exist_is_left_out_and_counted(self):
        result = self.twstudy(
            "sweep", "--model", "pcs", "--mode", "seq,none,rc,RC", "--procs", "1,4", "--dry-run"
        )
        self.assertIn(
            "4 points, 24 runs; left out 2 combinations that cannot exist (mode seq cannot roll "
            "back, so it runs on one PE only); left out 2 duplicates",
            result.stderr,
        )
        self.refused(
            ["sweep", "--model", "pcs", "--mode", "seq", "--procs", 2, "--dry-run"],
            "no point",
            "one PE only",
        )

    def test_shards_share_out_the_points_and_keep_each_figure_whole(self):
        for count, sizes in ((1, [84]), (2, [54, 30]), (3, [24, 30, 30]), (4, [24, 30, 30, 0])):
            shards = [self.points("paper", "--shard", f"{i}/{count}") for i in range(1, count + 1)]
            self.assertEqual(sorted(sum(shards, [])), sorted(self.points("paper")))
            self.assertEqual(self.points("paper", "--shard", f"0/{count}"), shards[-1])
            self.assertEqual([len(shard) for shard in shards], sizes)
            self.assertEqual(sum("model=pcs" in " ".join(shard) for shard in shards), 1)
        untitled = ["--model=pcs,atm", "--procs=1..4", "--shard=2/2"]
        self.assertEqual(
            [point.split()[2] for point in self.points(*untitled)], ["--model=atm"] * 4
        )

    def test_split_names_the_axes_that_shards_may_share_out(self):
        study = self.study(CLEAN)
        self.assertEqual(self.points(study, "--shard=2/2"), [])
        second = self.points(study, "--shard=2/2", "--split=GRID")
        self.assertEqual(second, [point for point in self.points(study) if "grid=5" in point])
        self.study(CLEAN.replace('"repeat"', '"split": ["grid", "procs"], "repeat"'))
        self.assertEqual([len(self.points(study, f"--shard={i}/4")) for i in range(4)], [2] * 4)
        self.refused(["sweep", study, "--split=mode", "--dry-run"], "axis to split 'mode'", "procs")

    def test_a_file_as_people_save_it_reads_like_a_clean_one(self):
        expected = self.points(self.study(CLEAN))
        typed = "// a note\n" + CLEAN.replace('"repeat"', '/* twice */ "Repeat"')
        variants = [
            CLEAN.encode(encoding)
            for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-be")
        ]
        variants += [typed.replace("\n", end) for end in ("\n", "\r\n", "\r")]
        variants += [
            CLEAN.replace('"rc"', '" RC "').replace("state-bytes", "State_Bytes"),
            CLEAN.replace("[1, 2]", '"1..2"'),
        ]
        for variant in variants:
            found = self.points(self.study(variant))
            self.assertEqual([point.lower() for point in found], expected, variant)

    def test_a_records_config_is_a_valid_entry(self):
        config = self.record("--model", "atm", "--end", 1, "--counters", "none")["config"]
        self.twstudy("sweep", self.study({"repeat": 1, "runs": [config]}), "--out", "out.jsonl")
        self.assertEqual(self.lines()[0]["config"], config)

    def test_mistakes_are_named(self):
        self.refuses(CLEAN.replace('"rc"]', '"rc"'), "line 2, column")
        self.refuses(CLEAN.encode("latin-1"), "line 1", "save the file as UTF-8")
        self.refuses("", "line 1")
        self.refuses(CLEAN.replace("procs", "prcos"), "'prcos'", "did you mean 'procs'")
        self.refuses(CLEAN.replace("repeat", "repaet"), "did you mean 'repeat'")
        self.refuses(CLEAN.replace('"procs"', '"Mode"'), "'Mode' is repeated")
        self.refuses(CLEAN.replace("[1, 2]", "[]"), "'procs' is an empty list")
        self.refuses(CLEAN.replace("[1, 2]", "[[1]]"), "'procs' cannot hold")
        self.refuses(CLEAN.replace("[1, 2]", '"4..1"'), "does not rise")
        self.refuses([], "must be an object")
        self.refuses({"name": "x"}, "no runs")
        self.refused(["sweep", "papre", "--dry-run"], "did you mean 'paper'")

    def test_every_point_is_checked_before_any_runs(self):
        self.refuses(
            {"runs": [TINY, {"model": "pcs", "params": {"grid": [4, 0]}}]}, "grid=0", "from 1"
        )
        self.refuses({"runs": [TINY, {"model": "pcs", "state-bytes": "1G"}]}, "of memory")

    def test_limits(self):
        self.refuses(
            {"runs": [{**TINY, "seed": "0..1000", "period": "1..1000"}]}, "over 1000000 points"
        )
        self.refuses({"runs": [{**TINY, "seed": "0..1e12"}]}, "over 1000000 points")
        self.refuses("[" * 1000000, "nests over 16")
        self.refuses(" " * (17 << 20), "over 16 MiB")

    def test_the_shipped_studies(self):
        names = [path.stem for path in (ROOT / "experiments/studies").glob("*.json")]
        counts = {name: len(self.points(name)) for name in names}
        expected = {"quick": 15, "paper": 84, "state-size": 55, "matrix": 42, "history": 80}
        self.assertEqual(counts, {**expected, "map": 240, "why": 482, "why-quick": 64})
        for name in names:
            for point in self.points(name):
                self.assertRegex(point, r"--warmup=\d+% .*--huge-pages=off")

    def test_too_few_cores_fall_back_to_the_modelled_machine(self):
        grid = {**TINY, "counters": "auto", "procs": [1, 1024], "fallback-machine": "Origin2000"}
        points = self.points(self.study(json.dumps({"runs": [grid]})))
        self.assertEqual([("--machine=origin2000" in point) for point in points], [True, True])

    def test_cases_replace_the_keys_of_their_entry_and_lists_of_them_combine(self):
        sizes = [{"title": "small"}, {"title": "large", "End": 9, "params": {"LPS": [16, 32]}}]
        kernels = [{"kernel": None}, {"cases": [{"pool": "lifo"}, {"mail": "copy"}]}]
        entry = {**TINY, "title": "t", "kernel": "classic", "cases": [sizes, kernels]}
        self.twstudy("sweep", self.study({"repeat": 1, "runs": [entry]}), "--out=out.jsonl")
        found = [
            (each["sweep"]["title"], config["end"], config["params"]["lps"])
            + (config["pool"], config["mail"])
            for each in self.lines()
            for config in [each["config"]]
        ]
        expected = [
            size + switches
            for size in (("t: small", 5, 8), ("t: large", 9, 16), ("t: large", 9, 32))
            for switches in ((None, None), ("lifo", "sender"), ("fifo", "copy"))
        ]
        self.assertCountEqual(found, expected)

    def test_bad_cases_are_refused(self):
        for cases in ([], [[]], {"end": 1}, [[{}], {}]):
            self.refuses({"runs": {**TINY, "cases": cases}}, "'cases' must be a list")
        self.refuses({"runs": {**TINY, "cases": [1]}}, "must be an object")
        self.refuses({"runs": {**TINY, "cases": [[{}] * 10] * 30}}, "over 1000 cases")
        self.refuses({"runs": {**TINY, "seed": "1..600000", "cases": [{}, {}]}}, "1000000 points")

    def test_an_entry_may_fall_back_on_counting_nothing(self):
        grid = {"model": "pcs", "procs": 1024, "fallback-machine": "None"}
        study = self.study({"runs": [grid]})
        self.assertIn("--procs=1024 --counters=none", self.points(study)[0])
        self.assertNotIn("--counters", self.points(study, "--machine=origin2000")[0])

    def test_an_entry_may_have_fewer_repeats_than_the_study(self):
        study = self.study({"repeat": 3, "runs": [TINY, {**TINY, "seed": 1, "most-repeats": 2}]})
        self.assertIn("2 points, 5 runs", self.twstudy("sweep", study, "--out=out.jsonl").stderr)
        self.assertEqual(sorted(each["config"]["seed"] for each in self.lines()), [0, 0, 0, 1, 1])
        self.study({"runs": {**TINY, "most-repeats": 0}})
        self.refused(["sweep", study, "--dry-run"], "most-repeats", "from 1")

    def test_a_range_of_buffers_is_of_sizes_if_an_end_has_a_unit(self):
        for given, unit in (("1024..2048x2", ""), ("1K..2Kx2", "B"), ("1024..2Kx2", "B")):
            points = self.points("--model=pcs", "--kernel=classic", f"--buffers={given}")
            self.assertEqual([p.split("=")[-1] for p in points], [f"1024{unit}", f"2048{unit}"])

    def test_the_modelled_machine_may_have_an_end_of_its_own(self):
        grid = {**TINY, "procs": 1024, "fallback-end": 3}
        self.refuses({"runs": [grid]}, "'fallback-end' goes with 'fallback-machine'")
        study = self.study({"runs": [{**grid, "fallback-machine": "origin2000"}]})
        self.assertIn("--end=3 ", self.points(study)[0])
        self.assertIn("--end=4 ", self.points(study, "--end=4")[0])
