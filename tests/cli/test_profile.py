"""--profile, --trace, mode conservative and --undo-share, as a user meets them."""

import json
import os
import re
import unittest

from made_up import OnRecords, current
from support import BUILD, NASTY, SANITIZED, SMALL, Case, planted

PHASES = "handler saving undoing wasted pending mail gvt fossils waiting".split()
COUNTED = ["--model=phold", "--set=lps=2048", "--end=300", "--min-time=0", "--counters=perf"]
PHOLD = [*COUNTED[:-1], "--counters=none"]


class Profile(Case):
    def test_every_mode_and_kernel_has_one_and_the_same_digest(self):
        tcp = ["--model=tcp", "--set=flows=512", "--end=200"]
        atm = ["--model=atm", "--set=fan-in=8", "--end=500"]
        runs = [[*atm, f"--mode={mode}"] for mode in ("seq", "none")]
        modes = json.loads(self.twstudy("models", "--json", "--model=atm").stdout)[0]["modes"]
        runs += [[*atm, "-p2", f"--mode={mode}"] for mode in modes[2:]]
        runs += [[*atm, "-p2", "--kernel=classic", f"--mode={mode}"] for mode in ("css", "pss")]
        runs += [[*atm, "-p5", "--schedule=interleaved"]]
        runs += [[*tcp, "-p2", f"--mode={mode}"] for mode in ("stream", "prc")]
        found = {}
        for run in runs:
            record = self.record(*run, "--profile", "--min-time=0", "--counters=none")
            profile = record["profile"]
            self.assertEqual(list(profile["phases"]), PHASES)
            times = [phase["ns"] for phase in profile["phases"].values()]
            self.assertAlmostEqual(sum(times), profile["ns"], msg=run)
            events = sum(kind["events"] for kind in profile["kinds"])
            self.assertEqual(events, record["window"]["committed"], run)
            self.assertEqual(len(profile["timeline"]["pes"]), record["config"]["procs"])
            self.assertLessEqual(profile["mapping_speedup_bound"], record["config"]["procs"])
            facts = record["digest"], profile["critical_path"]
            self.assertEqual(found.setdefault(run[0], facts), facts, run)

    def test_its_table_names_phases_kinds_members_and_bounds(self):
        words = ["run", *SMALL[:-1], 50000, "-p2", "--mode=css", "--counters=none", "--profile"]
        table = self.twstudy(*words).stdout
        for pattern in (r"\n  saving +[\d.]+ +[\d.]+%", r"\n  hang_up +[\d,]+", "critical path"):
            self.assertRegex(table, pattern)
        self.assertRegex(table, r"\n  rng +16.0 +[\d.]+ +16\n")

    def test_a_run_with_no_events_has_an_empty_one(self):
        words = ["run", "--model=atm", "--set=fan-in=2", "--end=0.5", "--profile"]
        self.assertIn("too short for a profile", self.twstudy(*words).stdout)
        profile = self.record(*words[1:])["profile"]
        self.assertEqual((profile["ns"], profile["kinds"], profile["critical_path"]), (None, [], 0))

    def test_commit_is_called_only_once(self):
        words = ["run", *planted(), "--set=print=true", "--end=3", "--counters=none", "--json"]
        plain, profiled = (self.twstudy(*words, *more).stdout for more in ([], ["--profile"]))
        self.assertEqual(profiled.count("\n"), plain.count("\n"))

    def test_a_counter_is_sampled_or_has_a_reason(self):
        words = [*COUNTED, "--events=task-clock", "--profile"]
        doctor = json.loads(self.twstudy("doctor", "--json").stdout)
        if not doctor["counters"]["sources"]["perf"]["page_faults"]["event"]:
            self.skipTest("perf_event_open is not allowed here")
        profile = self.record(*words)["profile"]
        counts = [phase["counts"]["task-clock"] for phase in profile["phases"].values()]
        if reason := profile["counts"]["task-clock"]["reason"]:  # a busy machine loses some
            self.assertIn("the samples stand for", reason)
        else:
            self.assertGreater(counts[PHASES.index("handler")], sum(counts) / 10)

    @unittest.skipIf(SANITIZED, "a sanitizer must be loaded first")
    def test_time_is_profiled_where_counters_are_not_sampled(self):
        env = {"LD_PRELOAD": str(BUILD / "tests/fake_pmu.so"), "FAKE_PMU_NO_SAMPLING": "1"}
        profile = self.record(*COUNTED, "--profile", env=env)["profile"]
        self.assertGreater(profile["ns"], 0)
        self.assertIn("will not sample it", profile["counts"]["l1d_misses"]["reason"])
        self.assertIsNone(profile["phases"]["handler"]["counts"]["l1d_misses"])


class Trace(Case):
    def test_has_each_pes_phases_and_gauges(self):
        self.twstudy("run", *PHOLD, "-p3", "--undo-share=0.3", "--trace=t.json")
        events = json.loads((self.folder / "t.json").read_text())["traceEvents"]
        names = {e["args"]["name"]: e["pid"] for e in events if e["name"] == "process_name"}
        self.assertEqual(list(names), ["phold, mode rc", "PE 0", "PE 1", "PE 2"])
        for pid in list(names.values())[1:]:
            own = [event for event in events if event["pid"] == pid]
            gauges = {event["name"] for event in own if event["ph"] == "C"}
            self.assertEqual(gauges, {"ahead of GVT", "rolled back", "memory"})
            slices = [event for event in own if event["ph"] == "X"]
            self.assertLessEqual({event["name"] for event in slices}, set(PHASES))
            for before, after in zip(slices, slices[1:]):
                self.assertLessEqual(before["ts"] + before["dur"], after["ts"])
        undone = [e["args"]["events/s"] for e in events if e["name"] == "rolled back"]
        self.assertGreater(max(undone), 0)

    def test_replaces_only_an_earlier_trace(self):
        run = ["run", *SMALL, "--counters=none", "--trace", "t.json"]
        self.study("mine", "t.json")
        self.refused(run, "--force")
        self.twstudy(*run, "--force")
        self.twstudy(*run)
        self.refused([*run[:-1], "new.json", "--out=./new.json"], "one file")
        self.refused([*run[:-1], "-"], "--trace needs a file")

    def test_a_models_name_stays_text(self):
        name = NASTY.replace("/", "") + ".so"
        os.symlink(planted()[1], self.folder / name)
        self.twstudy("run", "--model", name, "--counters=none", "--min-time=0", "--trace=t.json")
        first = json.loads((self.folder / "t.json").read_text())["traceEvents"][0]
        self.assertEqual(first["args"]["name"], f"{name}, mode rc")


class Options(Case):
    def test_a_bad_value_is_refused_by_name(self):
        for option, large in (("undo-share", 0.95), ("extra-work", 1e9), ("least-delay", 1e16)):
            for value in (-1, "nan", "inf", large, "x"):
                self.refused(["run", *SMALL, f"--{option}={value}"], f"--{option} must be")

    def test_a_mode_that_cannot_undo_has_no_undo_share(self):
        for mode in ("seq", "none", "conservative"):
            self.refused(["run", *PHOLD, f"--mode={mode}", "--undo-share=0.1"], "--undo-share")

    def test_forced_rollbacks_get_no_warning_of_waste(self):
        self.assertNotIn("waste", self.record(*PHOLD, "--undo-share=0.8")["warning_kinds"])

    def test_the_usual_table_fits_a_screen(self):
        table = self.twstudy("run", *SMALL, "-p2", "--machine=origin2000").stdout
        self.assertLessEqual(table.count("\n"), 25)
        self.assertNotIn("Cycles", table)
        self.assertIn("--details", table)


class Conservative(Case):
    def test_commit_gets_the_same_calls_in_each_lps_order(self):
        def calls(*words):
            words = ["run", *planted(), "--set=print=true", "--set=least=0.3", "--end=40", *words]
            lines = self.twstudy(*words, "--counters=none", "--json").stdout.splitlines()[:-1]
            return sorted(lines, key=lambda line: line.split()[0])

        safe = calls("--mode=conservative", "--least-delay=0.3", "-p3")
        self.assertGreater(len(safe), 100)
        self.assertEqual(safe, calls("--mode=seq"))

    def test_events_that_wait_for_commit_are_bounded(self):
        words = [*planted(), "--set=least=0.5", "--mode=conservative", "--least-delay=0.5", "-p3"]
        words += ["--schedule=interleaved", "--counters=none", "--min-time=0"]
        free, bound = (self.record(*words, *more) for more in ([], ["--history-limit=2"]))
        self.assertEqual(free["commit_digest"], bound["commit_digest"])
        peaks = [record["memory"]["history_peak_bytes"] for record in (free, bound)]
        self.assertGreater(peaks[0], peaks[1])

    def test_nothing_after_a_send_that_is_too_early_is_committed(self):
        words = ["run", *planted(), "--set=print=true", "--set=least=0.3", "--counters=none"]
        result = self.twstudy(*words, "--mode=conservative", "--least-delay=0.305", "-p3", status=1)
        time = float(re.search(r"at time ([\d.]+) sent LP", result.stderr)[1])
        times = [float.fromhex(line.split()[1]) for line in result.stdout.splitlines()]
        self.assertLessEqual(max(times, default=0), time)

    def test_a_crash_is_not_blamed_on_running_ahead(self):
        words = [*planted("full_stack"), "--mode=conservative", "--least-delay=1e-9", "-p2"]
        words += ["--verify=off", "--counters=none"]
        self.assertIn("in a debugger", self.twstudy("run", *words, status=1).stderr)

    def test_check_tests_the_least_delay(self):
        check = ["check", "--model=phold", "--set=lps=64", "--end=20", "--mode=conservative"]
        self.assertIn("kept the least delay", self.twstudy(*check).stdout)
        error = self.twstudy(*check, "--least-delay=0.2", status=1).stderr
        self.assertIn("under the least delay of 0.2", error)

    def test_a_sweep_leaves_it_out_where_there_is_no_least_delay(self):
        axes = ["--mode=conservative,rc", "--set=lookahead=0,0.1", "--repeat=1", "--out=out.jsonl"]
        self.twstudy("sweep", *PHOLD, *axes)
        delays = {(r["config"]["mode"], r["config"]["least_delay"]) for r in self.lines()}
        self.assertEqual((len(self.lines()), delays), (3, {("conservative", 0.1), ("rc", None)}))


@unittest.skipIf(SANITIZED, "nothing in them is sanitized")
class Reports(OnRecords):
    def profiled(self, mode, rate, **nanoseconds):
        """The rest of the profile is that of a real run."""
        if not hasattr(Reports, "real"):
            Reports.real = self.record(*PHOLD, "-p2", "--profile")["profile"]
        phases = {name: {"ns": nanoseconds.get(name, 0), "counts": {}} for name in PHASES}
        profile = {**self.real, "phases": phases, "ns": sum(nanoseconds.values()), "flags": []}
        profile["kinds"] = [{**self.real["kinds"][0], "name": NASTY}]
        return [current(mode, 2, rate + noise, profile=profile) for noise in range(6)]

    def test_the_why_starts_with_the_phases_and_the_page_draws_them(self):
        css = self.profiled("css", 1000, handler=20, saving=70, fossils=25, undoing=1)
        self.write(css + self.profiled("rc", 3000, handler=20, fossils=5, undoing=13))
        self.assertIn(
            "Why: Over all threads, css takes 116 ns for an event, and rc 38 ns (measured). By "
            "phase, css spends 70 ns more in saving, 20 ns more in fossils, 12 ns less in undoing.",
            self.verdict(),
        )
        page = self.report()
        figures = re.findall('<img alt="(.*?)"', page)
        self.assertIn("nanoseconds per committed event, over all threads, by phase", figures)
        self.assertIn("the run over time: rc", figures)
        self.assertIn("&lt;script&gt;", page)
        self.assertNotIn("<script>", page)
        (row, _) = self.points("--y=profile.phases.saving.ns")
        self.assertEqual((row["mode"], float(row["median"])), ("css", 70))
        self.assertNotIn("_profile", self.export()[0])

    def test_a_report_with_no_profile_says_how_to_get_one(self):
        self.write(self.study_of({"css": 100, "rc": 200}))
        self.assertIn("sweep with <code>--profile</code>", self.report())
        self.refused(["table", "r.jsonl", "--y=profile.ns"], "sweep with --profile")

    def test_a_map_names_each_cells_winner_or_those_that_are_level(self):
        rates = {(80, 0): (4, 2, 1), (80, 0.5): (1, 1, 1), (99, 0): (1, 3, 3), (99, 0.5): (1, 2, 5)}
        self.write(
            current(mode, 1, 1e4 * rate + noise, config__state_bytes=size, config__undo_share=share)
            for (size, share), own in rates.items()
            for mode, rate in zip(("css", "iss", "rc"), own)
            for noise in range(6)
        )
        (axes,) = self.axes("state_bytes", winner_by="undo-share")
        cells = {text.get_position(): text.get_text() for text in axes.texts}
        self.assertEqual(cells[0, 0], "css\n2.00× iss")
        self.assertEqual(cells[0, 1], "all level")
        self.assertEqual(cells[1, 0], "iss rc\n3.00× css")
        self.assertEqual(cells[1, 1], "rc\n2.50× iss")
        self.assertIn("share of the events undone", self.plot("--winner-by=undo-share"))
        self.assertIn('alt="the fastest mode, by', self.report())
        self.refused(["plot", "r.jsonl", "--winner-by=state-bytes", "-o", "f.svg"], "two settings")
