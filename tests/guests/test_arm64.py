"""PAPI and perf on Linux's driver for Arm's PMU."""

import json
import unittest

import guest

REFERENCE = [
    case
    for case in json.loads((guest.ROOT / "tests/data/reference.json").read_text())
    if case["committed"] < 1_000_000
]
OTHERS = (
    "--model=walk --set=lps=64 --mode=pss",
    "--model=matrix --set=lps=64 --mode=css",
    "--model=tcp --set=flows=64 --end=50 --mode=prc",
    "--model=phold-stream --end=10 --mode=stream",
    "--model=atm --set=fan-in=4 --end=500 --mode=lookback",
)
PCS = "twstudy run --json --model=pcs --set=grid=30 --end=4000 --warmup=25%"
PROFILE = f"{PCS} --mode=css --state-bytes=1K --profile --min-time=0.02"
# QEMU raises an overflow of its instruction counter only as the CPU next enters the kernel.
INTERRUPT_OFTEN = "ip link set lo up; taskset 1 ping -q -i 0.0003 127.0.0.1 >/dev/null &"
SOURCES = ("papi", "perf")


def words_of(case):
    settings = " ".join(f"--set={name}={value}" for name, value in case["params"].items())
    return f"--model={case['model']} --end={case['end']} {settings}"


def instructions(record):
    """For each event: in all, and while working."""
    metric, events = record["counters"]["metrics"]["instructions"], record["window"]["committed"]
    return metric["total"] / events, (metric["total"] - metric["waiting"]) / events


class Arm64(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        counting = "--events=perf::INSTRUCTIONS --counters"
        cls.got = guest.arm64(
            {
                "paranoid doctor": "twstudy doctor --json",
                "paranoid papi": f"{PCS} {counting}=papi",
                "allow": "sysctl kernel.perf_event_paranoid=2",
                "doctor": "twstudy doctor",
                "auto": "twstudy run --json --model=pcs --set=grid=6 --end=200",
                **{f"strict {source}": f"{PCS} --counters={source}" for source in SOURCES},
                **{
                    (source, pes): f"{PCS} --procs={pes} {counting}={source}"
                    for source in SOURCES
                    for pes in (1, 2)
                },
                "late overflows": f"{PROFILE} {counting}=perf",
                "interrupt often": INTERRUPT_OFTEN,
                **{("profile", source): f"{PROFILE} {counting}={source}" for source in SOURCES},
                "stop interrupting": "killall ping",
                "paranoid again": "sysctl kernel.perf_event_paranoid=3",
                "paranoid profile": f"{PCS} --profile --min-time=0",
                "allow again": "sysctl kernel.perf_event_paranoid=2",
                "no files": f"ulimit -n 8; {PCS} --procs=2 {counting}=perf",
                **{
                    words: f"twstudy run --json --counters=none --procs=2 {words}"
                    for words in (*map(words_of, REFERENCE), *OTHERS)
                },
            }
        )

    def test_the_digests_are_those_of_x86(self):
        self.assertEqual({case["model"] for case in REFERENCE}, {"atm", "pcs", "phold"})
        for case in REFERENCE:
            self.assertEqual(self.got[words_of(case)].json["digest"], case["digest"], case)
        for words in OTHERS:
            self.assertEqual(self.got[words].json["digest"], guest.on_host(words)["digest"], words)

    def test_papi_and_perf_agree_on_instructions(self):
        papi, perf = (instructions(self.got[source, 1].json)[0] for source in SOURCES)
        print(f"\ninstructions an event: PAPI {papi:.2f}, perf {perf:.2f}")
        self.assertGreater(perf, 100)
        self.assertAlmostEqual(papi / perf, 1, delta=0.01)

    def test_waiting_is_not_counted_as_work(self):
        for source in SOURCES:
            (_, alone), (total, working) = (instructions(self.got[source, n].json) for n in (1, 2))
            print(f"\n{source}: {alone:.0f} on 1 PE; on 2, {working:.0f} of {total:.0f} are work")
            self.assertGreater(total / alone, 1.3)
            self.assertAlmostEqual(working / alone, 1, delta=0.15)

    def test_the_instructions_of_the_phases_add_up(self):
        for source in SOURCES:
            record = self.got["profile", source].json
            self.assertIsNone(record["profile"]["counts"]["instructions"]["reason"])
            phases = record["profile"]["phases"]
            counts = {name: phase["counts"]["instructions"] for name, phase in phases.items()}
            working, (_, counted) = sum(counts.values()) - counts["waiting"], instructions(record)
            print(f"\n{source}: {working:.0f} by phase, and {counted:.0f} counted: {counts}")
            self.assertAlmostEqual(working / counted, 1, delta=0.05)
            self.assertGreater(min(counts["handler"], counts["saving"]), 50)

    def test_overflows_that_come_late_give_no_counts_by_phase(self):
        profile = self.got["late overflows"].json["profile"]
        self.assertIn("but the counter read", profile["counts"]["instructions"]["reason"])
        self.assertIsNone(profile["phases"]["handler"]["counts"]["instructions"])

    def test_time_is_profiled_where_perf_is_not_allowed(self):
        record = self.got["paranoid profile"].json
        self.assertEqual(record["counters"]["source"], "model")
        self.assertGreater(record["profile"]["phases"]["handler"]["ns"], 0)

    def test_dead_events_are_not_reported(self):
        counters = self.got["auto"].json["counters"]
        self.assertEqual(counters["source"], "model")
        self.assertIn("dead", counters["reason"])
        self.assertRegex(
            self.got["doctor"].output, r"L2 +not counted: L2D_CACHE_REFILL: it is dead"
        )
        for source in SOURCES:
            strict = self.got[f"strict {source}"]
            self.assertEqual((strict.status, strict.output), (1, ""))
            self.assertIn("dead", strict.errors)
            metrics = self.got[source, 1].json["counters"]["metrics"]
            for name in ("l1d_misses", "l2_misses", "dtlb_misses", "llc_misses", "page_walks"):
                self.assertIsNone(metrics[name]["total"], name)

    def test_a_strict_source_that_runs_out_of_files_fails(self):
        self.assertEqual(self.got["no files"].status, 1)
        self.assertIn("ulimit -n", self.got["no files"].errors)

    def test_the_doctor_sees_that_debians_setting_turns_papi_off(self):
        findings = {each["topic"]: each for each in self.got["paranoid doctor"].json["findings"]}
        self.assertEqual(findings["perf_event_paranoid"]["status"], "blocks")
        self.assertEqual(self.got["paranoid papi"].status, 1)
        self.assertIn("perf_event_paranoid=2", self.got["paranoid papi"].errors)

    def test_a_cache_of_unknown_size_is_not_given_one(self):
        self.assertNotIn(" 0 B", self.got["doctor"].output)
