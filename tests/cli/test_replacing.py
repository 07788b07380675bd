"""Which files the --out of the analysis replaces."""

import csv
import gzip
import json
import os

from PIL import Image

from made_up import RELEASED, SAMPLE, OnRecords, made, twstudy

OUTPUTS = (
    ("export", "e.csv"),
    ("table", "t.csv"),
    ("table", "t.md"),
    ("table", "t.tex"),
    ("compare", "c.md"),
    ("plot", "f.png"),
    ("plot", "f.svg"),
    ("plot", "f.pdf"),
    ("report", "r.html"),
)


def command(name, out, *more):
    return [name, "r.jsonl", *["--by=mode"] * (name == "compare"), "--out", out, *more]


class Replacing(OnRecords):
    def setUp(self):
        super().setUp()
        self.write_rate(1)

    def write_rate(self, rate):
        self.write(
            made(mode, 1, rate, counters={"source": "none", "metrics": {}})
            for mode in ("css", "rc")
        )

    def assert_kept(self, words, content, *phrases):
        path = self.folder / words[words.index("--out") + 1]
        path.write_bytes(content)
        self.refused(words, *phrases)
        self.assertEqual(path.read_bytes(), content)

    def test_only_an_unchanged_output_is_replaced_without_force(self):
        for name, out in OUTPUTS:
            with self.subTest(out):
                words, path = command(name, out), self.folder / out
                self.write_rate(1)
                self.assert_kept(words, b"my paper\n", "--force")
                self.twstudy(*words, "--force")
                first = path.read_bytes()
                middle = len(first) // 2
                edited = first[:middle] + bytes([first[middle] ^ 1]) + first[middle + 1:]
                for content in (first + b"more\n", b"before\n" + first, first * 2, edited):
                    self.assert_kept(words, content, "--force")
                path.write_bytes(first)
                self.write_rate(2)
                self.twstudy(*words)
                self.assertNotEqual(path.read_bytes(), first)
        others = ["r.jsonl", "f.caption.md", "f.caption.tex"]
        self.assertEqual(self.files(), sorted([*others, *(out for _, out in OUTPUTS)]))

    def test_the_output_of_another_command_takes_force(self):
        for first, second, out in (("export", "table", "a.csv"), ("table", "compare", "a.md")):
            self.twstudy(*command(first, out))
            self.refused(command(second, out), "--force")

    def test_the_refusal_comes_before_the_results_are_read(self):
        self.assert_kept(["report", "missing.jsonl", "--out", "paper.tex"], b"mine", "--force")

    def test_an_empty_file_a_device_and_a_pipe_are_fine(self):
        self.twstudy(*command("table", self.study("", "empty.md")))
        self.assertIn("ratio to css", (self.folder / "empty.md").read_text())
        self.twstudy(*command("table", os.devnull))
        printed = self.program(*command("table", "/dev/stdout")).stdout
        self.assertIn("ratio to css", printed)
        self.assertNotIn("checksum", printed)

    def test_force_never_replaces_results_or_the_input(self):
        text = RELEASED.read_text()
        first = text.splitlines()[0]
        for content in (
            text.encode(),
            first.encode("utf-16"),
            gzip.compress(text.encode()),
            gzip.compress(text.encode())[:-9],
            f"my note\n{text}".encode(),
            first[:200].encode(),
            json.dumps([json.loads(first)], indent=1, sort_keys=True).encode(),
            json.dumps([SAMPLE, SAMPLE]).encode(),
            json.dumps(json.loads(first), separators=(" , ", " : ")).encode(),
            json.dumps(SAMPLE, indent=1)[:200].encode(),
        ):
            self.assert_kept(command("export", "a.csv", "--force"), content, "a results file")
        self.assertNotIn("--force", self.twstudy(*command("export", "a.csv"), status=2).stderr)
        self.write([SAMPLE])
        os.link(self.folder / "r.jsonl", self.folder / "link")
        self.refused(command("export", "link", "--force"), "names the results file")
        with open(self.folder / "r.jsonl") as file:
            self.refused(["export", "-", "-o", "r.jsonl", "--force"], "names the", stdin=file)

    def test_force_replaces_what_only_looks_like_results(self):
        others = (b'{"runs": []}', b'[{"schema": 1}, {"schema": 2}]')
        for content in (gzip.compress(b"notes"), *others, json.dumps(SAMPLE).encode()):
            self.assert_kept(command("export", "a"), content, "--force")
            self.twstudy(*command("export", "a", "--force"))

    def test_a_marked_file_is_still_sound(self):
        self.twstudy(*command("export", "e.csv"))
        with open(self.folder / "e.csv", newline="") as file:
            heads, *rows = csv.reader(file)
        self.assertEqual((heads[0], [len(row) for row in rows]), ("study", [len(heads)] * 2))
        self.twstudy(*command("plot", "f.png"))
        with Image.open("f.png") as image:
            image.verify()

    def test_python_replaces_as_a_library_does_but_never_results(self):
        self.study("mine", "mine.csv")
        self.study(RELEASED.read_text(), "results.csv")
        runs = twstudy.load("r.jsonl")
        self.assertRaises(twstudy.InputError, twstudy.export, runs, "mine.csv", force=False)
        self.assertRaises(twstudy.InputError, twstudy.export, runs, "results.csv")
        twstudy.export(runs, "mine.csv")
        self.twstudy(*command("export", "mine.csv"))
