"""Parameters that are texts, and the files that they name."""

import csv
import json

from support import PLANTED, Case, planted

QUICK = [*planted(), "--counters=none"]


class InputFiles(Case):
    def test_the_record_has_the_text_the_hash_and_results_of_any_integer_type(self):
        record = self.record(*QUICK, "--set", "list=" + self.study("3 -4", "a b=.txt"))
        self.assertEqual(record["config"]["params"]["list"], "a b=.txt")
        self.assertEqual(record["results"], {"list": [3, -4], "tickets": -8, "lps": 8, "half": 0.5})
        fnv = 0xCBF29CE484222325
        for byte in b"3 -4":
            fnv = (fnv ^ byte) * 0x100000001B3 % 2**64
        self.assertEqual(record["input_hashes"], {"list": f"{fnv:016x}"})
        self.assertEqual(self.record(*QUICK)["input_hashes"], {})

    def test_the_whole_of_a_large_file_counts(self):
        hashes = set()
        for last in "ab":
            file = self.study(" " * 2**17 + last, "large")
            hashes.add(self.record(*QUICK, f"--set=file={file}")["input_hashes"]["file"])
        self.assertEqual(len(hashes), 2)

    def test_a_missing_file_is_named_before_any_run(self):
        for command in (["run"], ["check"], ["sweep", "--out=out.jsonl"]):
            self.refused([*command, *planted(), "--set=list=no.txt"], "list is 'no.txt'")
            for path in ("absent", "."):
                self.refused([*command, *planted(), f"--set=file={path}"], f"file is '{path}'")
        self.refused(["run", *planted(), "--set=list=" + "x" * 4097], "over 4096 bytes")
        self.assertEqual(self.files(), [])

    def test_a_string_is_never_taken_for_a_file(self):
        self.twstudy("run", *QUICK, "--set=label=" + self.study("text", "a.txt"), "-o", "out.jsonl")
        self.assertEqual(self.lines()[0]["input_hashes"], {})

    def test_a_file_that_the_run_changes_gets_a_warning(self):
        words = [*QUICK, "--set", "print=true", "file=" + self.study("", "trace")]
        self.assertIn("parameter file changed during the run", self.twstudy("run", *words).stderr)

    def test_models_lists_them(self):
        self.assertRegex(self.twstudy("models", "--model", PLANTED).stdout, r"list= .*\(text\)")
        (model,) = json.loads(self.twstudy("models", "--json", "--model", PLANTED).stdout)
        self.assertEqual(model["params"]["file"]["default"], "")

    def test_a_sweep_runs_again_what_an_edit_changes_and_the_analysis_keeps_both_apart(self):
        (self.folder / "study").mkdir()
        self.study("1", "study/a,b.txt")
        self.study("2", "up.txt")
        params = {"list": ["a,b.txt", "../up.txt"]}
        runs = {"model": str(PLANTED), "counters": "none", "params": params}
        study = self.study({"repeat": 1, "runs": runs}, "study/s.json")
        sweep = ["sweep", study, "--out=out.jsonl"]
        self.twstudy(*sweep)
        self.twstudy("sweep", "s.json", "--out=../out.jsonl", cwd=self.folder / "study")
        self.assertEqual(sorted(r["results"]["list"] for r in self.lines()), [[1], [2]])
        self.study((self.folder / "out.jsonl").read_text(), "old.jsonl")

        self.study("5", "up.txt")
        self.assertNotIn("MISMATCH", self.twstudy(*sweep).stderr)
        self.assertEqual([r["results"]["list"] for r in self.lines()[2:]], [[5]])
        exported = self.twstudy("export", "out.jsonl", "--out=out.csv")
        self.assertEqual(exported.stderr, "")
        with (self.folder / "out.csv").open(encoding="utf-8-sig") as file:
            self.assertEqual(len({row["params.list"] for row in csv.DictReader(file)}), 3)

        self.study(json.dumps(self.lines()[2]), "new.jsonl")
        self.assertIn("was edited", self.twstudy("compare", "old.jsonl", "new.jsonl").stderr)
