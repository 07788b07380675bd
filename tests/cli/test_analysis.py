"""export, plot and report, on records whose values the tests choose."""

import base64
import csv
import gzip
import html
import json
import os
import re

from made_up import RELEASED, SAMPLE, OnRecords, made, texts
from support import NASTY, SMALL


class Analysis(OnRecords):
    def test_the_parts_of_modelled_misses_are_columns_and_stacked_bars(self):
        self.twstudy(
            "sweep",
            "--warmup=0",
            *SMALL,
            "--mode=css,rc",
            "--procs=1,2",
            "--machine=origin2000",
            "--repeat=1",
            "--out=r.jsonl",
        )
        for row in self.export():
            for split in ("by_structure", "by_cause"):
                parts = [float(row[name]) for name in row if name.startswith(f"l2_misses.{split}")]
                self.assertAlmostEqual(sum(parts), float(row["l2_misses"]))
        page = self.report()
        bars = re.findall(r'by (?:structure|cause)" src="[^,]*,([^"]*)', page)
        self.assertEqual(len(bars), 6)
        for words in ("(modelled)", "css rc css rc"):
            self.assertIn(words, texts(base64.b64decode(bars[0])))
        self.assertRegex(page, 'alt="LP state, saved state or log, events,')
        self.assertIn("coherence (modelled)", self.plot("--y", "l1d_misses.by_cause.coherence"))

    def test_page_size_is_a_setting_that_older_records_have_as_auto(self):
        self.write([made("rc", 1, 5), made("rc", 1, 7, config__huge_pages="off")])
        self.assertIn("auto off huge pages", self.plot("--x", "huge-pages"))
        self.twstudy("export", "r.jsonl", "--where", "huge-pages=OFF", "--out", "t.csv")
        self.assertEqual((self.folder / "t.csv").read_text().count("\n"), 2)
        self.assertIn("--huge-pages=off", self.report())

    def test_older_records_have_no_warmup_and_prefetch(self):
        self.write([made("rc", 1, 5), made("rc", 1, 7, config__warmup=0, config__prefetch="on")])
        self.assertIn("medians of 2 runs", self.plot())
        self.write(
            [
                made("rc", 1, 5),
                made("rc", 1, 7, config__warmup=9),
                made("rc", 1, 8, config__prefetch="off"),
            ]
        )
        self.assertIn("single runs", self.plot("--x", "warmup"))

    def test_counts_are_per_event_of_the_window_and_split_into_work_and_waiting(self):
        options = ["--mode=css,rc", "--procs=2,3", "--warmup=50%", "--machine=origin2000"]
        self.twstudy("sweep", *SMALL, *options, "--repeat=1", "--out=r.jsonl")
        for row in self.export():
            whole = float(row["l2_misses"])
            self.assertAlmostEqual(
                float(row["l2_misses.waiting"]) + float(row["l2_misses.working"]), whole
            )
            self.assertAlmostEqual(
                sum(float(row[n]) for n in row if "l2_misses.by_cause" in n), whole
            )
            self.assertAlmostEqual(
                float(row["nanoseconds_per_event"]) * float(row["event_rate"]) / 1e9, 1
            )
        self.assertIn("while waiting (modelled)", self.plot("--y", "l2_misses.waiting"))
        self.assertIn("share of the time spent waiting", self.plot("--y", "waiting_share"))

    def test_an_axis_says_which_tlb_misses_it_has(self):
        tlb = "counters__metrics__dtlb_misses__"
        measured = {"counters__source": "papi", f"{tlb}event": "PAPI_TLB_DM"}
        for changes, words in (
            ({}, "first-level TLB misses"),
            ({**measured, f"{tlb}tlb_level": "last"}, "(page walks)"),
            (
                {**measured, f"{tlb}meaning": "(DTLB_LOAD_MISSES:MISS_CAUSES_A_WALK)"},
                "(page walks)",
            ),
            (measured, "unknown level"),
        ):
            self.write([made("rc", 1, 5, **changes)])
            self.assertIn(words, self.plot("--y", "dtlb_misses"))

    def test_a_flag_shows_on_a_value_that_it_can_move(self):
        lost = {"window__committed": 9, "window__flags": ["lost_cpu"]}
        quiet = [made("rc", 1, rate) for rate in (5, 6)]
        self.write([*quiet, made("rc", 1, 2, **lost), made("css", 1, 4)])
        self.assertNotIn("lost cpu", self.plot())
        self.write(
            [*quiet, made("css", 1, 4, **lost, counters__metrics__l2_misses__flags=["cold"])]
        )
        self.assertIn("* lost cpu: a thread lost", self.plot())
        self.assertIn("* lost cpu", self.plot("--ratio"))
        self.assertIn("* cold", self.plot("--y", "l2_misses"))
        self.assertNotIn("*", self.plot("--y", "l1d_misses").split("}")[-1])
        self.assertIn("<td>modelled; cold</td>", self.report())

    def test_a_figure_says_if_its_runs_differ_in_page_size(self):
        self.write(
            [made("rc", n, 5, memory__page_bytes=size) for n, size in ((1, 4096), (2, 2 << 20))]
        )
        self.assertIn("pages of different sizes", self.plot())

    def test_estimates_and_machines_of_one_name_are_not_pooled(self):
        measured = {"counters__source": "perf"}
        flagged = {**measured, "counters__metrics__l1d_misses__flags": ["multiplexed"]}
        self.write([made("rc", 1, 5, **measured), made("rc", 1, 6, **flagged)])
        self.assertIn(", multiplexed", self.plot("--y", "l1d_misses"))
        self.write([made("rc", 1, 5), made("rc", 1, 6, counters__machine__l2__ways=4)])
        names = re.findall(r"origin2000 \(\w{8}\)", self.plot("--y", "l1d_misses"))
        self.assertEqual(len(set(names)), 2)

    def test_export_has_a_row_for_each_run_of_a_released_file(self):
        rows = self.export(RELEASED)
        records = [json.loads(line) for line in RELEASED.read_text().splitlines()]
        self.assertEqual([row["mode"] for row in rows], [r["config"]["mode"] for r in records])
        for row, record in zip(rows, records):
            self.assertEqual(row["failed"], record.get("failed", ""))
            if not row["failed"]:
                misses = record["counters"]["metrics"]["l2_misses"]["per_event"]
                self.assertEqual(float(row["event_rate"]), record["timing"]["event_rate"])
                self.assertEqual(row["l2_misses"], "" if misses is None else str(misses))
                self.assertEqual(row["counter_source"], record["counters"]["source"])
                self.assertEqual(row["params.lps"], "8")
        self.assertIn("2 of 6 runs failed", self.report(RELEASED))

    def test_results_as_people_save_them(self):
        expected = self.export(RELEASED)
        text = RELEASED.read_text()
        records = [json.loads(line) for line in text.splitlines()]
        for content in (
            text.encode("utf-8-sig"),
            text.encode("utf-16"),
            text.encode("utf-16-be"),
            text.encode("utf-32"),
            (text + '{"\ud800 is half a character').encode("utf-16", "surrogatepass"),
            (text + '{"é').encode()[:-1],
            text.replace("\n", "\r\n\r\n").encode(),
            (text + text[:99]).encode(),
            (text + "\0" * 99).encode(),
            json.dumps(records).encode(),
            json.dumps(records, indent=2).encode("utf-16-le"),
            "".join(json.dumps(each, indent=1) + "\n" for each in records).encode(),
            gzip.compress(text.encode("utf-8-sig")),
        ):
            (self.folder / "r.jsonl").write_bytes(content)
            self.assertEqual(self.export(), expected)

    def test_a_record_may_span_the_blocks_that_a_file_is_read_in(self):
        records = [made("rc", 1, rate, date="é" * 7919) for rate in range(1, 400)]
        for indent in (None, 1):
            (self.folder / "r.jsonl").write_text(json.dumps(records, indent=indent), "utf-8")
            self.assertEqual([int(row["event_rate"]) for row in self.export()], [*range(1, 400)])

    def test_a_file_that_cannot_be_read_rightly_is_refused_by_name(self):
        line = json.dumps(made("rc", 1, 5, host__name="größe"), ensure_ascii=False) + "\n"
        for content, phrases in (
            (b"\n" + line.encode("cp1252"), ("line 2", "legacy code page")),
            (gzip.compress(line.encode())[:-20], ("damaged",)),
            ((line + line[:99] + "\n" + line).encode(), ("line 2", "not a record")),
            ((line + line[:99] + "\n" + line).replace("\n", "\r").encode(), ("line 2",)),
            ((line + '{"schema":\n').encode(), ("line 2", "not a record")),
        ):
            (self.folder / "r.jsonl").write_bytes(content)
            self.refused(["export", "r.jsonl", "--out", "t.csv"], *phrases)
        self.refused(["export", "/dev/zero", "--out", "t.csv"], "line 1", "not a record")

    def test_each_format(self):
        self.write(self.study_of({"css": 100, "rc": 200}))
        for name, start in (("f.PNG", b"\x89PNG"), ("f.pdf", b"%PDF"), ("f.svg", b"<?xml")):
            self.twstudy("PLOT", "r.jsonl", "--X", "Mode", "--y", "L1D-misses", "--out", name)
            self.assertTrue((self.folder / name).read_bytes().startswith(start))

    def test_a_figure_says_what_is_modelled_and_what_is_left_out(self):
        self.write(self.study_of({"css": 100, "rc": 200}))
        misses, rates = self.plot("--y", "l1d_misses"), self.plot("--y", "event_rate")
        self.assertIn("modelled on origin2000", misses)
        self.assertIn("1 2 4 PEs", misses)
        self.assertNotIn("modelled", rates)
        self.assertIn("1 2 PEs", rates)
        self.assertIn("not drawn: 4 PEs, which were oversubscribed", rates)
        self.assertIn("over css's", self.plot("--ratio", "--log", "--where", "procs=1,2"))

    def test_the_report_gives_ratios_and_says_what_is_noise(self):
        self.write(self.study_of({"css": 1000, "pss": 1001, "rc": 2000}))
        page = self.report()
        rows = [re.findall("<td>(.*?)</td>", row) for row in page.splitlines()]
        self.assertIn(
            ["1", "rc", "6", "2,002", "2,000 to 2,005 (96%)", "2.00 (1.99 to 2.00)", ""], rows
        )
        self.assertEqual(
            next(row[-1] for row in rows if row[:2] == ["1", "pss"]), "within the noise"
        )
        self.assertEqual(next(row[-1] for row in rows if row[:2] == ["4", "rc"]), "oversubscribed")
        self.assertIn(SAMPLE["host"]["cpu"], page)
        self.assertIn("twstudy run --mode=rc --model=pcs --procs=1", page)
        self.assertEqual(re.findall(r'(?:src|href)=(?!"data:|#)', page), [])

    def test_hosts_builds_and_sources_are_never_pooled(self):
        for change in (
            {"host__name": "other"},
            {"host__cpu": "other"},
            {"build__commit": "other"},
            {"build__flags": "-O0"},
            {"counters__source": "papi"},
        ):
            self.write([made("css", 1, 100), made("rc", 1, 200), made("rc", 1, 400, **change)])
            rates = self.report().split("</details>")[0]
            self.assertEqual(
                sorted(
                    re.findall(r"<td>rc</td><td>1</td><td>(\d+)</td><td></td><td>(.*?)<", rates)
                ),
                [("200", "2.00"), ("400", "")],
                change,
            )

    def test_a_copied_record_counts_once(self):
        self.write(self.study_of({"css": 100, "rc": 200}) * 2)
        self.assertIn("medians of 6 runs", self.plot())

    def test_any_period_is_compared_with_css(self):
        self.write([made("css", 1, 100), *(made("pss", 1, 50, config__period=n) for n in (2, 32))])
        self.assertEqual(self.report().split("</details>")[0].count("<td>0.50</td>"), 2)

    def test_a_figure_names_what_varies_and_what_it_cannot_draw(self):
        records = [
            made("rc", procs, 1, config__params={"grid": n}, config__end=100 // n)
            for n in (4, 5)
            for procs in (1, 2)
        ]
        self.write([*records, made("rc", 1, 0, config__model="phold", config__params={"lps": 2})])
        self.assertIn("model=pcs, grid=5", self.plot())
        self.assertIn("not drawn: phold, with no grid", self.plot("--x", "grid"))
        self.assertIn("the axis is linear", self.plot("--log"))

    def test_where_takes_values_as_a_sweep_does(self):
        self.write(
            [
                made("rc", n, n, config__state_bytes=512 * n, config__params={"remote": n / 10})
                for n in (1, 2, 3)
            ]
        )
        for condition, procs in (
            ("state-bytes=1k", "2"),
            ("procs=2..3", "23"),
            ("remote=0.1,0.3", "13"),
        ):
            self.twstudy("export", "r.jsonl", "--where", condition, "--out", "t.csv")
            rows = csv.DictReader((self.folder / "t.csv").read_text().splitlines())
            self.assertEqual("".join(row["procs"] for row in rows), procs)
        self.refused(["export", "r.jsonl", "--where", "mode=rc,rcx", "--out", "t"], "mode=rcx")

    def test_names_stay_text(self):
        sweep = {"study": NASTY, "title": NASTY, "point": "0", "repeat": 0, "command": NASTY}
        self.write(self.study_of({"css": 1, "rc": 2}, sweep=sweep, host__name=NASTY))
        self.assertEqual({row["study"] for row in self.export()}, {"'" + NASTY})
        self.assertIn(NASTY, self.plot())
        page = self.report()
        self.assertNotIn("<script", page)
        self.assertIn(f"<h2>{html.escape(NASTY)}</h2>", page)
        for image in re.findall(r'<figure>.*?base64,(.*?)"', page):
            self.assertIn("PE", texts(base64.b64decode(image)))

    def test_a_digest_mismatch_shows_everywhere(self):
        self.write([made("css", 1, 1), made("rc", 2, 1, digest="0")])
        self.assertIn("DIGEST MISMATCH", self.twstudy("export", "r.jsonl", "--out", "t").stderr)
        self.assertIn("DIGEST MISMATCH", self.plot())
        self.assertIn("<p class=alarm>DIGEST MISMATCH", self.report())

    def test_bad_input(self):
        self.write([made("rc", 1, 1)])
        plot = ["plot", "r.jsonl", "--out", "f.png"]
        self.refused([*plot, "--y", "l1_misses"], "did you mean 'l1d_misses'")
        self.refused([*plot, "--x", "gird"], "did you mean 'params.grid'")
        self.refused([*plot, "--where", "mode=pss"], "no run has mode=pss; choose from rc")
        self.refused([*plot, "--ratio"], "css")
        self.refused([*plot[:3], "f.gif"], ".png, .svg or .pdf")
        self.refused(["export", "r.jsonl", "--out", "./r.jsonl"], "names the results file")
        self.refused(["export", "r.jsonl", "--out", "no/t.csv"], "cannot write")
        self.refused(["export", "none.jsonl", "--out", "t.csv"], "cannot read 'none.jsonl'")
        self.refused(["report", "r.jsonl"], "--out")
        self.refused(plot, "TWSTUDY_PYTHON", status=1, env={"TWSTUDY_PYTHON": "/no/python"})
        for content, phrase in (
            ("", "no records"),
            ("a,b\n", "line 1"),
            ("[" * 99999 + "\n", "line 1"),
            ('{"schema": 2}\n', "later twstudy"),
            ('{"schema": "1"}\n', "not a record"),
            (
                re.sub(r'"schema": ?1', '"schema":0', (self.folder / "r.jsonl").read_text()),
                "line 1",
            ),
        ):
            (self.folder / "r.jsonl").write_text(content)
            self.refused(plot, phrase)
        self.assertEqual(self.files(), ["r.jsonl"])

    def test_the_python_on_the_path_is_not_used(self):
        (self.folder / "python3").write_text("#!/bin/sh\nexit 1\n")
        (self.folder / "python3").chmod(0o755)
        self.twstudy(
            "plot", RELEASED, "--out", "f.png", env={"PATH": f"{self.folder}:{os.environ['PATH']}"}
        )
        self.assertIn("f.png", self.files())

    def test_a_library_is_started_only_if_it_is_needed_and_is_named_if_it_fails(self):
        for name in ("scipy.py", "matplotlib.py"):
            self.study("raise ImportError('broken')", name)
        broken = {"env": {"PYTHONPATH": str(self.folder)}}
        self.write(made(mode, 1, rate) for mode in ("css", "rc") for rate in (1, 2, 3))
        self.assertIn("1 to 3 (75%)", self.twstudy("table", "r.jsonl", **broken).stdout)
        self.write(self.study_of({"css": 100, "rc": 200}))
        for command, library in (("table", "scipy"), ("plot", "matplotlib")):
            phrases = (f"{library} does not start", "broken", "TWSTUDY_PYTHON")
            self.refused([command, "r.jsonl", "--out=-"], *phrases, status=1, **broken)
