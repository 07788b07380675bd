import json
import subprocess

from made_up import OnRecords, made
from support import ROOT, SMALL

RELEASED_MACHINE = ROOT / "tests/data/machine-1.json"
FREE = {"wrong_branch_cycles": 0, "library_call_cycles": 0, "atomic_cycles": 0}
MACHINE = {
    "l1d": {"bytes": "32K", "ways": 8, "line_bytes": 64},
    "l2": {"bytes": "512K", "ways": 8, "line_bytes": 64},
    "tlb": {"entries": 64},
    "page_bytes": "4K",
    "clock_mhz": 1000,
}
PHOLD = ["--model=phold", "--set=lps=256", "--end=40", "--warmup=25%"]


class ModelledTime(OnRecords):
    def modelled(self, *arguments, **fields):
        machine = self.study({**MACHINE, **fields}, "m.json")
        record = self.record(*arguments, "--machine", machine)
        return record["counters"]["modelled_pass"], record["window"]["committed"]

    def test_work_is_instructions_library_calls_and_wrong_branches(self):
        def work(**costs):
            core = {**FREE, "instruction_cycles": 1, **costs}
            modelled, events = self.modelled(*PHOLD, core=core)
            return modelled["time"]["work"] / events

        plain = work()
        self.assertGreater(plain, 300)
        self.assertAlmostEqual(work(instruction_cycles=2) / plain, 2, delta=0.02)
        self.assertGreaterEqual(work(library_call_cycles=100) - plain, 98, "each event takes a log")
        self.assertGreater(work(wrong_branch_cycles=100) - plain, 25, "a quarter go elsewhere")

    def test_the_parts_add_up_and_the_rate_follows_from_the_clock(self):
        for mode, procs in (("seq", 1), ("css", 1), ("rc", 4), ("pss", 70)):
            modelled, events = self.modelled(*PHOLD, f"--mode={mode}", f"--procs={procs}")
            time = modelled["time"]
            self.assertEqual(sum(time.values()), procs * modelled["cycles"])
            self.assertLess(time["waiting"], procs * modelled["cycles"])
            self.assertAlmostEqual(modelled["event_rate"] * modelled["cycles"] / events / 1e9, 1)
            for part in ("coherence_stalls", "rollback", "waiting"):
                self.assertEqual(time[part] > 20, procs > 1, (mode, part))

    def test_the_cycles_do_not_depend_on_where_memory_is_mapped(self):
        grows = ["--model=matrix", "--set=lps=50", "--end=10", "--mode=css", "--procs=3"]
        self.assertEqual(len({self.modelled(*grows)[0]["cycles"] for _ in range(10)}), 1)

    def test_every_timeline_reports_its_rollbacks(self):
        tight = ["--procs=4", "--end=60"]
        for model in (
            ["--model=phold-stream", "--set=lps=16", "--mode=prc"],
            ["--model=atm", "--set=fan-in=4", "--mode=lookback"],
        ):
            modelled, _ = self.modelled(*model, *tight)
            time, events = modelled["time"], modelled["events"]
            busy = sum(time.values()) - time["waiting"]
            self.assertGreater(time["rollback"] / busy, events["rolled_back"] / events["processed"])

    def test_prefetching_hides_misses_and_saves_time(self):
        large = ["--model=phold", "--set=lps=32768", "--end=3", "--machine=epyc-9355"]
        on, off = (self.record(*large, f"--prefetch={how}")["counters"] for how in ("on", "off"))
        self.assertGreater(off["modelled_pass"]["cycles"], 1.1 * on["modelled_pass"]["cycles"])
        hidden = [each["metrics"]["l2_misses"]["hidden"] for each in (on, off)]
        self.assertGreater(hidden[0], 1.5 * hidden[1])

    def test_pages_on_one_node_are_remote_and_queue(self):
        copies = [*PHOLD[:2], "--mode=css", "--state-bytes=16K", "--procs=4", "--end=8"]
        numa = {"numa": {"nodes": 4, "cores_per_node": 1}, "memory": {"line_cycles": 20}}
        queueing = [
            self.modelled(*copies, f"--page-placement={placement}", **numa)[0]["time"]["queueing"]
            for placement in ("first-touch", "interleaved", "one-node")
        ]
        self.assertEqual(queueing, sorted(set(queueing)))

    def test_the_timed_result_is_shown_before_the_modelled_pass_ends(self):
        slow = ["--model=phold", "--mode=css", "--state-bytes=4K", "--counters=model", "--end=50"]
        process = self.start("run", *slow, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
        self.assertIn(b"phold, mode css", process.stdout.readline())
        process.kill()
        rest = process.stdout.read()
        self.assertIn(b"committed events/s", rest)
        self.assertNotIn(b"cache model", rest)

    def test_a_sweep_knows_a_machine_file_by_what_it_says(self):
        bare = {key: MACHINE[key] for key in ("l1d", "l2", "page_bytes")}
        bare["l3"] = {"bytes": "4M", "ways": 16, "line_bytes": 64, "shared_by": 2}
        bare.update(tlb={"entries": 16}, tlb2={"entries": 64})

        def point(machine):
            words = ["--model=phold", "--set=lps=8", "--end=5", f"--machine={machine}", "--out=-"]
            return json.loads(self.twstudy("sweep", *words, "--repeat=1").stdout)["sweep"]["point"]

        (self.folder / "moved").mkdir()
        first = point(self.study(bare, "bare.json"))
        self.assertEqual(point(self.study(bare, "moved/bare.json")), first)
        self.assertNotEqual(point(RELEASED_MACHINE), first)
        bare["core"] = FREE
        self.assertNotEqual(point(self.study(bare, "bare.json")), first)

    def test_figures_and_the_report_say_where_the_time_went_and_how_wrong_it_may_be(self):
        axes = ["--mode=css,rc", "--procs=1,3", "--machine=origin2000"]
        self.twstudy("sweep", *SMALL, *axes, "--repeat=1", "--out=r.jsonl")
        for metric in ("modelled_event_rate", "events_per_modelled_cycle", "modelled_speedup"):
            self.assertRegex(self.plot(f"--y={metric}"), r"known error .* \d+% at the median")
        self.assertNotIn("known error", self.plot("--y=l1d_misses.hidden"))
        self.assertIn("where the time goes", self.report())
        for row in self.export():
            parts = [float(row[key]) for key in row if key.startswith("modelled_time.by_part.")]
            self.assertAlmostEqual(sum(parts), float(row["modelled_time"]))

    def test_cycles_of_two_time_models_are_never_pooled_or_compared(self):
        def records(procs, **changes):
            return [made("rc", procs, 1e6, counters__modelled_pass__cycles=10**6, **changes)]

        later = {
            "counters__modelled_pass__time_model": 2,
            "counters__modelled_pass__known_error": {
                "median": 0.1,
                "largest": 0.2,
                "speedup": 0.3,
            },
        }
        self.write(records(1) + records(2, **later))
        self.assertEqual([row["modelled_speedup"] for row in self.export()], ["1.0", ""])
        self.write(records(1) + records(1, **later))
        figure = self.plot("--y=events_per_modelled_cycle")
        for phrase in ("with serial time", "up to 6 times", "up to 20%", "30%"):
            self.assertIn(phrase, figure)
        by_version = ["compare", "r.jsonl", "--by=modelled_time.version"]
        self.refused([*by_version, "--y=events_per_modelled_cycle"], "kind of source")
        self.twstudy(*by_version, "--y=l1d_misses")
