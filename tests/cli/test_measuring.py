"""The window, the waiting, the pages, and the flags that say a value is doubtful."""

import json
import os
import signal
import subprocess
import sys
import time
import unittest
from pathlib import Path

from support import SANITIZED, SMALL, Case, children, planted

CPUS = sorted(os.sched_getaffinity(0))
LONG = ["--model=phold", "--end=600" if SANITIZED else "--end=2000", "--counters=none"]
LONG += ["--warmup=0", "--min-time=0"]


def cpu_seconds(pid):
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return int(fields[11]) / os.sysconf("SC_CLK_TCK")


class Window(Case):
    def test_timing_and_counts_cover_the_window_and_results_the_run(self):
        whole = self.record(*SMALL, "--counters=none")
        early = self.record(*SMALL[:-1], 250, "--counters=none")["events"]["committed"]
        for warmup in ("250", " 25 % "):
            record = self.record(*SMALL, "--procs=3", "--warmup", warmup, "--counters=model")
            window = record["window"]
            self.assertEqual((record["config"]["warmup"], window["from"]), (250, 250))
            self.assertEqual(window["committed"], whole["events"]["committed"] - early)
            self.assertEqual(record["events"]["committed"], whole["events"]["committed"])
            self.assertEqual(
                (record["digest"], record["results"]), (whole["digest"], whole["results"])
            )
            timing, misses = record["timing"], record["counters"]["metrics"]["l1d_misses"]
            self.assertAlmostEqual(timing["event_rate"] * timing["seconds"], window["committed"], 3)
            self.assertEqual(misses["per_event"], misses["total"] / window["committed"])

    def test_a_warmup_leaves_out_the_first_touches_that_make_a_count_cold(self):
        run = ["--model=phold", "--set=lps=256", "--end=400", "--procs=4", "--machine=origin2000"]
        cold, warm = (self.record(*run, "--warmup", t)["counters"] for t in ("0", "75%"))
        self.assertEqual(cold["metrics"]["l2_misses"]["flags"], ["cold"])
        self.assertNotIn("cold", warm["metrics"]["l2_misses"]["flags"])
        self.assertLess(warm["modelled_pass"]["cycles"], cold["modelled_pass"]["cycles"] / 3)
        self.assertRegex(self.twstudy("run", *run, "--warmup=0").stdout, r"L2 .*\(cold\)")

    def test_a_bad_warmup_is_refused(self):
        for warmup in ("-1", "nan", "inf", "1000", "1e9", "100%", "-5%", "%", "soon", ""):
            self.refused(["run", *SMALL, f"--warmup={warmup or ' '}"], "--warmup", "end (1000)")

    def test_a_short_window_is_flagged(self):
        record = self.record(*SMALL[1:-1], 30, "--counters=none")
        short = record["timing"]["measured_seconds"] < 0.05
        self.assertEqual("short_window" in record["window"]["flags"], short)

    def test_the_default_window_leaves_out_the_start_and_the_drain(self):
        record = self.record(*SMALL, "--procs=2", "--counters=model")
        early, late = (
            self.record(*SMALL[:-1], end, "--counters=none")["events"]
            for end in (400, 800)
        )
        window = record["window"]
        self.assertEqual((window["from"], window["until"]), (400, 800))
        self.assertEqual(window["committed"], late["committed"] - early["committed"])
        for cooldown, until in (("10%", 900), ("0", 1000)):
            window = self.record(*SMALL, "--cooldown", cooldown, "--counters=none")["window"]
            self.assertEqual((window["from"], window["until"]), (400, until))
        self.refused(["run", *SMALL, "--cooldown=60%"], "--cooldown", "warm-up leaves (600)")

    def test_it_is_the_whole_run_if_the_work_ends_early(self):
        record = self.record(*planted("dies_out"), "--end=1e6", "--counters=none")
        window = record["window"]
        self.assertEqual((window["from"], window["until"]), (0, 1e6))
        self.assertEqual(window["committed"], record["events"]["committed"])

    def test_a_short_pass_is_repeated_and_nothing_else_changes(self):
        words = [*planted(), "--end=20", "--procs=2", "--counters=none"]
        once, often = self.record(*words, "--min-time=0"), self.record(*words)
        self.assertEqual(once["timing"]["repeats"], 1)
        timing = often["timing"]
        self.assertGreater(timing["repeats"], 1)
        self.assertGreater(timing["measured_seconds"], timing["seconds"])
        committed = often["window"]["committed"]
        self.assertAlmostEqual(timing["event_rate"] * timing["seconds"], committed)
        self.assertEqual((often["digest"], often["results"]), (once["digest"], once["results"]))
        self.assertEqual(often["results"]["commits"], often["events"]["committed"])

    def test_default_counts_are_steady_on_many_pes(self):
        words = ["--model=pcs", "--set=grid=30", "--procs=4", "--machine=origin2000", *SMALL[:1]]
        usual, longer = (
            self.record(*words, "--end", end)["counters"]["metrics"] for end in (5000, 25000)
        )
        rates = [each["l1d_misses"]["per_event"] for each in (usual, longer)]
        self.assertAlmostEqual(rates[0] / rates[1], 1, delta=0.05)
        self.assertEqual(usual["l1d_misses"]["flags"], [])

    @unittest.skipIf(SANITIZED, "a sanitizer takes page faults of its own")
    def test_set_up_touches_the_history(self):
        for mode in ("css", "pss", "rc"):
            run = ["--model=pcs", "--end=1000", "--procs=2", "--huge-pages=off", "--counters=none"]
            self.assertLess(self.record(*run, "--mode", mode)["window"]["page_faults"], 200, mode)

    @unittest.skipIf(SANITIZED, "a sanitizer takes page faults of its own")
    def test_with_a_warm_up_so_is_all_the_history_that_a_large_state_may_need(self):
        run = ["--model=pcs", "--mode=css", "--procs=2", "--huge-pages=off", "--counters=none"]
        record = self.record(*run, "--state-bytes=16K", "--end=100", "--warmup=25%")
        self.assertLess(record["window"]["page_faults"], 500)

    def test_prefetching_changes_no_result(self):
        on, off = (
            self.record(*SMALL, "--procs=3", "--prefetch", each, "--counters=model")
            for each in ("on", "OFF")
        )
        self.assertEqual((on["config"]["prefetch"], off["config"]["prefetch"]), ("on", "off"))
        self.assertEqual(on["digest"], off["digest"])
        hidden = (each["counters"]["metrics"]["l1d_misses"]["hidden"] for each in (off, on))
        self.assertLess(*hidden)


class Waiting(Case):
    ONE_LP = ["--model=phold", "--set=lps=1", "--set=population=512", "--end=200"]

    def test_one_pe_never_waits(self):
        record = self.record(*SMALL, "--counters=model")
        self.assertEqual(
            (record["timing"]["waiting_share"], record["pes"][0]["waiting_seconds"]), (0, 0)
        )
        self.assertEqual(record["counters"]["metrics"]["l1d_misses"]["waiting"], 0)

    @unittest.skipIf(len(CPUS) < 2, "needs two CPUs")
    def test_a_pe_with_no_lp_waits(self):
        record = self.record(*self.ONE_LP, "--procs=2", "--counters=model")
        waits = [pe["waiting_seconds"] for pe in record["pes"]]
        timing, misses = record["timing"], record["counters"]["metrics"]["l2_misses"]
        self.assertGreater(waits[1], 0)
        self.assertAlmostEqual(timing["waiting_share"], sum(waits) / 2 / timing["seconds"])
        self.assertIn(misses["waiting"], range(1, misses["total"]))
        words = [*self.ONE_LP, "--procs=2", "--counters=model", "--details"]
        table = self.twstudy("run", *words).stdout
        self.assertRegex(table, r"waiting +[\d.]+% of the time")
        self.assertRegex(table, r"in all +waiting\n +L1 data +[\d.]+ +[\d.e-]+ +modelled")


class Pages(Case):
    def test_auto_gives_every_mode_and_pe_count_the_same(self):
        system = self.record(*SMALL, "--huge-pages=on", "--counters=none")["memory"]["page_bytes"]
        small = os.sysconf("SC_PAGESIZE")
        for lps, state in ((64, "4K"), (1024, "4K")):
            run = ["--model=phold", f"--set=lps={lps}", f"--state-bytes={state}", "--end=2"]
            records = [
                self.record(*run, "--mode", mode, "--procs", procs, "--counters=model")
                for mode, procs in (("seq", 1), ("css", 4), ("rc", 4), ("pss", 32))
            ]
            expected = system if lps * 4096 >= system else small
            for record in records:
                self.assertEqual(record["memory"]["page_bytes"], expected)
                self.assertEqual(record["counters"]["modelled_pass"]["page_bytes"], expected)
                if expected == small and record["host"]["huge_pages"] == "madvise":
                    self.assertEqual(record["memory"]["huge_page_bytes"], 0)

    def test_a_sweep_has_one_size(self):
        run = ["--model=phold", "--set=lps=1024", "--end=2", "--counters=none", "--min-time=0"]
        huge = self.record(*run, "--state-bytes=4K")["memory"]["page_bytes"]
        for sizes, expected in (("4K,8K", huge), ("64,4K", os.sysconf("SC_PAGESIZE"))):
            self.twstudy("sweep", *run, "--state-bytes", sizes, "--repeat=1", "--out", sizes)
            pages = [record["memory"]["page_bytes"] for record in self.lines(sizes)]
            self.assertEqual(pages, [expected] * 2)

    def test_a_described_machine_has_its_own(self):
        run = ["--model=phold", "--state-bytes=4K", "--end=1", "--machine"]
        for machine, size in (("origin2000", 16 << 10), ("epyc-9355", 2 << 20)):
            self.assertEqual(
                self.record(*run, machine)["counters"]["modelled_pass"]["page_bytes"], size
            )


class Disturbances(Case):
    def spin_on(self, cpu):
        spinner = subprocess.Popen(
            [sys.executable, "-c", "print(flush=True)\nwhile True: pass"],
            stdout=subprocess.PIPE,
            preexec_fn=lambda: os.sched_setaffinity(0, [cpu]),
        )
        self.addCleanup(spinner.communicate)
        self.addCleanup(spinner.kill)
        spinner.stdout.readline()

    def suspend(self, pids, seconds=0):
        """Once the last of them has got past its set-up."""
        self.wait_until(lambda: cpu_seconds(pids[-1]) > (0.5 if SANITIZED else 0.25))
        for number in (signal.SIGSTOP, signal.SIGCONT):
            for pid in pids:
                os.kill(pid, number)
            time.sleep(seconds * (number == signal.SIGSTOP))

    def test_a_suspended_run_is_flagged(self):
        run = self.start("run", *LONG, "--json", stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
        self.suspend([run.pid])
        self.assertIn("suspended", json.load(run.stdout)["window"]["flags"])

    def test_a_sweep_repeats_it_and_does_not_count_the_stop_against_the_time_limit(self):
        limit = 3 * self.record(*LONG)["timing"]["seconds"] + 1
        for name in ("run", "both"):
            sweep = self.start(
                "sweep",
                *LONG,
                "--repeat=1",
                "--time-limit",
                limit,
                "--out",
                name,
                stderr=subprocess.PIPE,
                text=True,
            )
            child = self.wait_until(lambda: children(sweep))[0]
            self.suspend([child] if name == "run" else [sweep.pid, child], limit)
            self.assertIn("while it was measured (suspended)", sweep.stderr.read())
            self.assertEqual(sweep.wait(), 0)
            (record,) = self.lines(name)
            self.assertNotIn("suspended", record["window"]["flags"])

    def test_a_sweep_runs_a_disturbed_run_again_but_gives_up_on_a_busy_machine(self):
        self.spin_on(CPUS[0])
        words = [LONG[0], "--end=200", *LONG[2:], "--pin", CPUS[0], "--repeat=5", "--out=out.jsonl"]
        self.assertEqual(self.twstudy("sweep", *words).stderr.count("so it is repeated"), 3 * 2)
        lost = ["lost_cpu" in each["window"]["flags"] for each in self.lines()]
        self.assertEqual(lost, [True] * 5)

    def test_a_program_on_the_same_cpu_is_noticed(self):
        self.spin_on(CPUS[0])
        record = self.record(*LONG, "--pin", CPUS[0])
        self.assertIn("lost_cpu", record["window"]["flags"])

    @unittest.skipIf(len(CPUS) < 2, "needs two CPUs")
    def test_a_program_on_another_cpu_is_noticed(self):
        self.spin_on(CPUS[1])
        for pin in (CPUS[0], "none"):
            self.assertIn("shared_node", self.record(*LONG, "--pin", pin)["window"]["flags"])

    @unittest.skipIf(CPUS[:2] != [0, 1], "needs CPUs 0 and 1")
    def test_two_threads_of_one_core_are_flagged(self):
        for machine, shared in (("core:1 pu:2", True), ("core:2 pu:1", False)):
            env = {"HWLOC_SYNTHETIC": machine, "HWLOC_THISSYSTEM": "1"}
            record = self.record(*SMALL, "--procs=2", "--counters=none", env=env)
            self.assertEqual("shared_core" in record["window"]["flags"], shared)
