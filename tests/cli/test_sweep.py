"""Running a sweep, and resuming it after whatever went wrong."""

import json
import os
import resource
import signal
import subprocess
from pathlib import Path

from support import ROOT, TINY, Case, children

SWEEP = ["sweep", "study.json", "--out", "out.jsonl"]
GRID = {**TINY, "mode": ["css", "pss", "rc"], "procs": [1, 2]}
ENDLESS = {**TINY, "end": 1e14}


def key(record):
    return record["sweep"]["point"], record["sweep"]["repeat"]


class Sweep(Case):
    def setUp(self):
        super().setUp()
        self.study({"name": "s", "repeat": 3, "runs": [GRID]})
        self.out = self.folder / "out.jsonl"

    def assert_complete(self, runs=18):
        keys = [key(record) for record in self.lines()]
        self.assertEqual((len(keys), len(set(keys))), (runs, runs))

    def start_endless(self):
        self.study({"repeat": 1, "runs": [ENDLESS]})
        sweep = self.start(*SWEEP, stderr=subprocess.PIPE, text=True)
        child = self.wait_until(lambda: children(sweep))[0]
        self.wait_until(lambda: b"--json" in Path(f"/proc/{child}/cmdline").read_bytes())
        return sweep, child

    def test_repeats_are_interleaved_in_a_seeded_order(self):
        self.assertRegex(self.twstudy(*SWEEP).stderr, r"run 5 of 18, \d+ s left")
        self.assert_complete()
        order = [key(record) for record in self.lines()]
        self.assertEqual([repeat for _, repeat in order], sorted([0, 1, 2] * 6))
        self.assertNotEqual([point for point, _ in order[:6]], [point for point, _ in order[6:12]])
        for seed, same in ((0, True), (1, False)):
            self.out.unlink()
            self.twstudy(*SWEEP, "--order-seed", seed)
            self.assertEqual([key(record) for record in self.lines()] == order, same)

    def test_modelled_counts_are_taken_once(self):
        self.twstudy(*SWEEP, "--counters", "model", "--mode", "rc")
        self.assertEqual(
            [record["counters"]["source"] for record in self.lines()], ["model"] * 2 + ["none"] * 4
        )

    def test_a_study_can_grow(self):
        self.twstudy(*SWEEP, "--repeat", 1, "--mode", "RC", "--seed", 0)
        before = self.out.read_bytes()
        errors = self.twstudy(*SWEEP).stderr
        self.assertIn("resuming: 2 of 18", errors)
        self.assertNotIn("another build", errors)
        self.assertTrue(self.out.read_bytes().startswith(before))
        self.assert_complete()

    def test_a_released_file_is_resumed_only_with_the_settings_that_it_was_made_with(self):
        released = (ROOT / "tests/data/results-schema-1-later.jsonl").read_bytes()
        sweep = ["sweep", ROOT / "tests/data/study-1.json", "--out", self.out]
        self.out.write_bytes(released)
        errors = self.twstudy(*sweep, "--warmup=0", "--period=8", status=1).stderr
        self.assertIn("resuming: 4 of 6", errors)
        self.assertEqual(errors.count("runs of another build"), 1)
        self.out.write_bytes(released)
        self.assertNotIn("resuming", self.twstudy(*sweep, status=1).stderr)
        self.assertTrue(self.out.read_bytes().startswith(released))
        self.assert_complete(12)

    def test_a_point_is_known_by_its_resolved_settings(self):
        words = [*SWEEP, "--mode=pss", "--procs=1", "--repeat=1"]
        self.twstudy(*words)
        same = ["--warmup=40%", "--cooldown=auto", "--period=auto", "--verify=on", "--seed=0"]
        self.assertIn("resuming: 1 of 1", self.twstudy(*words, *same).stderr)
        for other in ("--warmup=40%", "--period=8", "--verify=off"):
            self.assertNotIn("resuming", self.twstudy(*words, other).stderr)

    def test_it_repeats_enough_for_an_interval(self):
        self.study({"runs": [TINY]})
        self.twstudy(*SWEEP)
        self.assertIn("(96%)", self.twstudy("table", self.out).stdout)

    def test_a_whole_line_with_no_known_schema_is_refused_and_kept(self):
        for schema, phrase in (('"1"', "--force"), (0, "--force"), (2, "later twstudy")):
            for ending in ("", "\n"):
                content = f'{{"schema":{schema},"config":{{}}}}{ending}'
                self.out.write_text(content)
                self.assertIn(phrase, self.twstudy(*SWEEP, status=2).stderr)
                self.assertEqual(self.out.read_text(), content)

    def test_flagged_runs_are_summed_up_once(self):
        errors = self.twstudy(*SWEEP).stderr
        short = sum("short_window" in record["window"]["flags"] for record in self.lines())
        self.assertEqual(errors.count(f"{short} runs had one such as: short window"), 1)
        self.assertEqual(errors.count("short window"), 1)

    def test_it_warns_before_it_finishes_a_curve_on_another_host(self):
        self.twstudy(*SWEEP, "--procs=1", "--repeat=1")
        moved = [{**record, "host": {"name": "node7"}} for record in self.lines()]
        self.out.write_text("".join(json.dumps(record) + "\n" for record in moved))
        self.assertNotIn("node7", self.twstudy(*SWEEP, "--procs=1", "--repeat=1").stderr)
        self.assertEqual(self.twstudy(*SWEEP, "--repeat=1").stderr.count("host 'node7'"), 1)
        errors = self.twstudy(*SWEEP, "--repeat=2", "--split=procs").stderr
        self.assertIn("procs=1' was begun on host 'node7'", errors)
        self.assertNotIn("procs=2' was begun", errors)

    def test_resumes_after_a_signal(self):
        for number in (signal.SIGKILL, signal.SIGINT, signal.SIGTERM):
            size = self.out.stat().st_size if self.out.exists() else 0
            sweep = self.start(
                *SWEEP, "--repeat", 10000, stderr=subprocess.DEVNULL, start_new_session=True
            )
            self.wait_until(lambda: self.out.exists() and self.out.stat().st_size > size)
            os.killpg(sweep.pid, number)
            self.assertEqual(sweep.wait(60), -number if number == signal.SIGKILL else 128 + number)
        before = self.out.read_bytes().rpartition(b"\n")[0]
        repeat = before.count(b"\n") // 6 + 2
        self.twstudy(*SWEEP, "--repeat", repeat)
        self.assertTrue(self.out.read_bytes().startswith(before))
        self.assert_complete(6 * repeat)

    def test_a_run_does_not_outlive_its_sweep(self):
        sweep, child = self.start_endless()
        sweep.kill()

        def gone():
            try:
                return Path(f"/proc/{child}/stat").read_text().split()[2] == "Z"
            except OSError:
                return True

        self.wait_until(gone)

    def test_resumes_after_a_torn_last_line(self):
        self.twstudy(*SWEEP)
        whole = self.out.read_bytes()
        kept = whole[: whole.rindex(b"\n", 0, -1) + 1]
        for torn in (whole[:-1], whole[:-2], whole[:-900], kept + b"{", kept + b"\0" * 99):
            self.out.write_bytes(torn)
            self.twstudy(*SWEEP)
            self.assertTrue(self.out.read_bytes().startswith(whole if torn == whole[:-1] else kept))
            self.assert_complete()

    def test_resumes_after_a_full_disk(self):
        result = self.twstudy(
            *SWEEP,
            status=1,
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (10000, 10000)),
        )
        self.assertIn("the same command resumes", result.stderr)
        self.assertIn(len(self.lines()), range(1, 6))
        self.twstudy(*SWEEP)
        self.assert_complete()

    def test_a_run_past_its_time_limit_fails_and_the_sweep_goes_on(self):
        self.study({"time-limit": 0.3, "repeat": 1, "runs": [ENDLESS]})
        self.assertIn("1 of 1 run failed", self.twstudy(*SWEEP, status=1).stderr)
        self.assertIn("time limit of 0.3 s", self.lines()[0]["failed"])
        self.twstudy(*SWEEP, status=1)
        self.assertEqual(len(self.lines()), 1)
        self.twstudy(*SWEEP, "--retry-failed", status=1)
        self.assertEqual(len(self.lines()), 2)

    def test_a_failed_run_keeps_its_message(self):
        self.twstudy(*SWEEP, "--memory-limit", "1,1M", "--repeat", 1, status=1)
        failures = [record["failed"] for record in self.lines() if "failed" in record]
        self.assertEqual((len(failures), len(self.lines())), (6, 12))
        self.assertRegex(failures[0], "^the pending events alone")

    def test_a_crash_is_recorded(self):
        sweep, child = self.start_endless()
        os.kill(child, signal.SIGKILL)
        self.assertEqual(sweep.wait(60), 1)
        self.assertIn("signal 9", self.lines()[0]["failed"])

    def test_a_second_sweep_is_refused(self):
        self.start_endless()
        for shard in ("1/1", "2/3"):
            self.assertIn(
                "another sweep is writing", self.twstudy(*SWEEP, "--shard", shard, status=2).stderr
            )

    def test_shards_can_share_a_file_even_if_they_overlap(self):
        self.study({"repeat": 3, "runs": [{**GRID, "procs": n, "title": n} for n in (1, 2)]})
        sweeps = [
            self.start(
                *SWEEP, "--shard", shard, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
            )
            for shard in ("1/4", "2/3")
        ]
        self.assertEqual([sweep.wait(120) for sweep in sweeps], [0, 0])
        self.twstudy(*SWEEP)
        self.assert_complete()

    def test_a_digest_mismatch_is_loud(self):
        self.twstudy(*SWEEP, "--mode", "css", "--procs", 1, "--repeat", 1)
        self.out.write_text(json.dumps({**self.lines()[0], "digest": "0" * 16}) + "\n")
        for _ in range(2):
            errors = self.twstudy(*SWEEP, status=1).stderr
            self.assertIn("0000000000000000 from mode css on 1 PEs", errors)
            self.assertIn("DIGEST MISMATCH", errors.splitlines()[-1])
        self.assert_complete()

    def test_another_kind_of_file_is_left_alone(self):
        for content in (
            "notes",
            "a,b\n1,2\n",
            '{"runs": []}',
            '{"runs": [',
            "[" * 99999 + "\n",
            '{"schema": 2, "config": {}}\n',
            '{"schema": 1, "config": 3}\n',
        ):
            self.out.write_text(content)
            self.assertIn("name another file", self.twstudy(*SWEEP, status=2).stderr)
            self.assertEqual(self.out.read_text(), content)
        for path in ("missing/out.jsonl", ".", "/dev/null"):
            self.assertIn("cannot write", self.twstudy(*SWEEP[:3], path, status=2).stderr)

    def test_runs_get_all_the_cpus_whatever_openmp_does_to_the_sweep(self):
        self.twstudy(*SWEEP, "--repeat", 1, "--procs", 2, env={"OMP_PROC_BIND": "true"})
        self.assertEqual(
            self.lines()[0]["placement"]["threads"], min(2, len(os.sched_getaffinity(0)))
        )
