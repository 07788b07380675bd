"""Models that come from a file: loading them, checking them, and their commit handlers."""

import json
import os
import re
import shlex
import shutil
import subprocess

from support import BUILD, PLANTED, ROOT, Case, planted


class Check(Case):
    def fault(self, name, *patterns):
        error = self.twstudy("check", *planted(name), status=1).stderr
        for pattern in patterns:
            self.assertRegex(error, pattern)
        return error

    def test_sound_models_pass_in_every_mode_and_are_counted(self):
        for model in (
            ["--model=pcs", "--set=grid=6"],
            ["--model=atm", "--set=fan-in=4"],
            ["--model=phold", "--set=lps=64"],
        ):
            text = self.twstudy("check", *model, "--limit=3000").stdout
            (listed,) = json.loads(self.twstudy("models", "--json", model[0]).stdout)
            for mode in listed["modes"][2:]:
                undoes = {"lookback": "rc", "conservative": "css"}.get(mode, mode)
                self.assertRegex(text, rf"ok  {undoes} +3000 events forward, backward and forward")
                self.assertRegex(text, rf"ok  {mode} +4 storms .* (undid [1-9]|kept the least)")
        events = self.record(*planted(), "--counters=none")["events"]["committed"]
        self.assertIn(f" {events} events", self.twstudy("check", *planted(), "--mode=rc").stdout)

    def test_a_missed_draw(self):
        where = r"mode rc fails at event 1, of LP \d at time 0\.\d+, sent by LP \d"
        self.fault("missed_draw", where, "stream in bytes 0 to 15 of rng is 1 draw ahead")

    def test_an_item_of_a_container(self):
        words = ["--model", PLANTED.with_stem("hoard"), "--set", "rummages=false", "fault=3"]
        error = self.twstudy("check", *words, "--mode=rc", status=1).stderr
        self.assertRegex(error, r"in the state recent\[0\] is \d and should be \d;")
        error = self.twstudy("check", *words[:2], "--mode=rc", status=1).stderr
        self.assertRegex(error, r"and shelf\.rows_\[\d\] holds 1 item and should hold 0")

    def test_a_wrong_branch(self):
        self.fault("wrong_branch", r"state heads is \d+ and should be 0, and tails is \d+ and")

    def test_a_sum_that_is_undone_by_subtraction(self):
        error = self.fault("float_sum", "kept in Trail")
        found = re.search(r"state sum is (\S+) and should be (\S+);", error)
        self.assertNotEqual(found[1], found[2])
        self.assertAlmostEqual(float(found[1]), float(found[2]))

    def test_a_field_that_is_not_restored_on_a_rare_path(self):
        self.fault("rare_field", r"at event \d{4},", r"state rare is \d+ and should be 0")

    def test_hidden_state(self):
        self.fault("heap_counter", "mode css .* runs again, in the message of send 1, stamp is")
        for name in ("static_counter", "unused_static_counter"):
            self.fault(name, r"its state, to the variable Planted::hidden.*calls")
        self.fault("mutable_member", r"byte \d+ of the model itself")

    def test_a_write_to_the_models_heap(self):
        outside = "at event 1, .* the handler writes outside its state, to "
        self.fault("prepared_heap", outside + "byte 5 of 8 bytes that the model allocated;")
        self.fault("heap_from_init", outside + "byte 4 of 12 bytes")
        self.fault("filled_once", r"byte 9 of 33554432 bytes .* or in the \d+ events before")

    def test_unused_bytes_change_no_digest(self):
        """The model litters them, in its states and its messages."""
        storm = ["--procs=4", "--schedule=interleaved"]
        runs = [["--mode=seq"], ["--mode=seq"], *([f"--mode={m}", *storm] for m in ("pss", "rc"))]
        digests = {self.record(*planted(), *run, "--counters=none")["digest"] for run in runs}
        self.assertEqual(len(digests), 1)
        self.twstudy("check", *planted())

    def test_a_storm_finds_what_one_event_cannot_and_is_replayed(self):
        error = self.fault("heap_maximum", "rollback storm")
        digest, command = re.search(r"with digest (\w+),.*: twstudy run (.*)", error).groups()
        self.assertEqual(self.record(*shlex.split(command), "--verify=off")["digest"], digest)

    def test_what_cannot_be_checked_is_refused(self):
        self.refused(["check", *planted(), "--mode=seq"], "undoes nothing")
        self.refused(["check", *planted(), "--mode=rcc"], "NO_RCC")
        self.refused(["check", *planted(), "--end=1e-9"], "no event", status=1)


class Commit(Case):
    def printed(self, *arguments, fault="none"):
        words = [*planted(fault), "--set=print=true", "--counters=none", "--json", *arguments]
        *lines, record = self.twstudy("run", *words).stdout.splitlines()
        record = json.loads(record)
        by_lp = [sum(line.startswith(f"{lp} ") for line in lines) for lp in range(8)]
        self.assertEqual(len(lines), record["events"]["committed"])
        totals = {"commits": len(lines), "plain_total": len(lines), "commits_by_lp": by_lp}
        self.assertEqual(record["results"], {**totals, "key": 0})
        return sorted(lines, key=lambda line: line.split()[0]), record

    def test_it_runs_once_for_each_event_in_each_lps_order(self):
        expected, _ = self.printed("--mode=seq")
        self.assertEqual(self.printed("--mode=none")[0], expected)
        for mode in ("css", "pss", "rc"):
            self.assertEqual(self.printed("--mode", mode, "--procs=2")[0], expected)
            lines, record = self.printed("--mode", mode, "--procs=4", "--schedule=interleaved")
            self.assertEqual(lines, expected)
            self.assertGreater(record["events"]["rolled_back"], 0)

    def test_so_it_does_on_the_classic_kernel(self):
        expected, _ = self.printed("--mode=seq")
        storm = ["--kernel=classic", "--procs=4", "--schedule=interleaved"]
        for mode in ("css", "pss", "rc"):
            for fossils in ("on-the-fly", "batch"):
                lines, record = self.printed(*storm, "--mode", mode, "--fossils", fossils)
                self.assertEqual(lines, expected)
                self.assertGreater(record["events"]["rolled_back"], 0)

    def test_a_run_that_starts_again_repeats_no_call(self):
        expected, _ = self.printed("--mode=seq", fault="early_throw")
        restarts = 0
        for seed in range(4):
            storm = ["--procs=4", "--schedule=interleaved", f"--schedule-seed={seed}"]
            lines, record = self.printed(*storm, fault="early_throw")
            self.assertEqual(lines, expected)
            restarts += "guarded" in record["window"]["flags"]
        self.assertGreater(restarts, 0)

    def test_its_exception_ends_the_run(self):
        words = ["run", *planted("commit_throws"), "--counters=none", "--procs=2"]
        self.refused(words, "commit handler of LP", "disk full", status=1)

    def test_check_does_not_call_it(self):
        self.twstudy("check", *planted("commit_throws"))


class Files(Case):
    def test_what_is_not_a_model_of_this_version_is_refused(self):
        module = PLANTED.read_bytes()
        stamp = re.search(rb"\d+\.\d+\.\d+-\w{8} with ", module)[0]
        for content, phrase in (
            (b"", "no model of this version"),
            (b"struct Model {};" * 100, "no model of this version"),
            ((BUILD / "tests/fake_pmu.so").read_bytes(), "no model of this version"),
            (module[:10], "cut short"),
            (module[: len(module) // 2], "cut short"),
            (module.replace(stamp, b"9" + stamp[1:]), "another version of twstudy, 9"),
            ((BUILD / "lib/twstudy/models/pcs.traced.so").read_bytes(), "traced twin"),
        ):
            self.refused(["run", "--model", self.study(content, "m.so")], "m.so", phrase)
        self.refused(["run", "--model=absent.so"], "cannot read", "twstudy build")
        self.refused(["run", "--model=./"], "cannot read")
        self.refused(
            ["run", *planted(), "--counters=model"], "planted.traced.so", "--counters none"
        )

    def test_a_study_finds_its_model_beside_it_and_tells_builds_apart(self):
        (self.folder / "a b").mkdir()
        module = self.folder / "a b/m.so"
        shutil.copy(PLANTED, module)
        runs = {"model": "m.so", "counters": "none", "params": {"print": True}}
        sweep = ["sweep", self.study({"repeat": 1, "runs": runs}, "a b/s.json"), "--out=out.jsonl"]
        self.twstudy(*sweep)
        self.twstudy(*sweep)
        self.assertEqual(len(self.lines()), 1)
        module.write_bytes(PLANTED.read_bytes() + b"another build")
        self.twstudy(*sweep)
        self.twstudy("report", "out.jsonl", "--out=r.html")
        for record in self.lines():
            self.assertIn(f"model {record['model_hash']}", (self.folder / "r.html").read_text())
        self.assertEqual(len({record["model_hash"] for record in self.lines()}), 2)


class Requirements(Case):
    def errors(self, old, new):
        source = (ROOT / "sim/models/phold.hpp").read_text().replace("#pragma once", "")
        self.assertIn(old, source)
        command = [os.environ.get("TWSTUDY_CXX", "c++"), "-std=c++20", "-fsyntax-only"]
        command += [f"-I{ROOT}/sim/include", self.study(source.replace(old, new), "m.cpp")]
        return subprocess.run(command, capture_output=True, text=True, cwd=self.folder).stderr

    def test_one_short_error_names_what_is_missing(self):
        for old, new, phrase in (
            ("void forward(", "void foreward(", "needs `void forward("),
            ("LpId lp_count() const", "LpId lp_count()", "lp_count() const`"),
            ("struct Message {}", "struct Message { std::string s; }", "copyable `Message`"),
        ):
            text = self.errors(old, new)
            self.assertIn(phrase, text)
            self.assertEqual(text.count("error"), 1, text)
            self.assertLess(text.count("\n"), 15, text)

    def test_a_missing_default_constructor_is_named(self):
        text = self.errors("struct Message {}", "struct Message { explicit Message(int) {} }")
        self.assertIn("need a default constructor", text)
        self.assertNotIn("trivially copyable", text)

    def test_a_tail_and_its_size_need_each_other(self):
        sized = "std::size_t state_tail_bytes() const { return 8; } struct Trail {"
        self.assertIn("by that name", self.errors("struct Trail {", sized))

    def test_a_reverse_handler_that_cannot_be_called_gets_a_warning(self):
        text = self.errors("const Trail& trail) const", "const Trail& trail)")
        self.assertIn("twstudy ignores reverse", text)
        self.assertNotIn("error", text)
