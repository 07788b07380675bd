"""The real PAPI and perf_event_open, over a PMU with injected faults: see counters/fake_pmu.cpp."""

import errno
import json
import os
import platform
import resource
import unittest

from support import BUILD, SMALL, Case

UNKNOWN_PMU = "no_such_pmu"  # once it has found the PMU that is forced, libpfm omits perf's names
SKYLAKE = "vendor_id : GenuineIntel\ncpu family : 6\nmodel : 85\n"
ZEN2 = "vendor_id : AuthenticAMD\ncpu family : 23\nmodel : 49\n"
ZEN5 = "vendor_id : AuthenticAMD\ncpu family : 26\nmodel : 2\n"
MISSES = ("l1d_misses", "l2_misses", "dtlb_misses", "llc_misses")
ON_SKYLAKE = dict(zip(MISSES, (0x151, 0x1FF1, 0xE08 + 0xE49, 0x412E)))


def own_flags(metric):
    """Without those that depend on how this machine ran, or on the size of a fake count."""
    return [flag for flag in metric["flags"] if flag not in ("cold", "lost_cpu", "shared_node")]


def totals(counters, names=MISSES):
    return {name: counters["metrics"][name]["total"] for name in names}


class FakePmu(Case):
    libpfm = "skx"

    def setUp(self):
        super().setUp()
        sources = json.loads(self.twstudy("doctor", "--counters=none", "--json").stdout)
        if not sources["counters"]["sources"]["perf"]["page_faults"]["event"]:
            self.skipTest("perf_event_open is not allowed here")

    def env(self, cpu=SKYLAKE, libpfm=None, **faults):
        (self.folder / "cpuinfo").write_text(cpu)
        return {
            "LD_PRELOAD": str(BUILD / "tests/fake_pmu.so"),
            "ASAN_OPTIONS": "verify_asan_link_order=0",
            "LIBPFM_FORCE_PMU": libpfm or self.libpfm,
            "LIBPFM_ENCODE_INACTIVE": "1",
            "FAKE_PMU_CPUINFO": str(self.folder / "cpuinfo"),
            **{f"FAKE_PMU_{name.upper()}": str(value) for name, value in faults.items()},
        }

    def counters(self, source, *arguments, **faults):
        record = self.record(*SMALL, "--counters", source, *arguments, env=self.env(**faults))
        return record["counters"]


class Perf(FakePmu):
    libpfm = UNKNOWN_PMU

    def test_each_metric_gets_its_own_events_from_each_thread(self):
        record = self.record(*SMALL, "--counters=perf", "--procs=2", env=self.env())
        threads = len(record["placement"]["bindings"])
        counters = record["counters"]
        self.assertEqual(totals(counters), {name: threads * n for name, n in ON_SKYLAKE.items()})
        self.assertEqual((counters["source"], len(counters["passes"])), ("perf", 3))
        self.assertNotIn("breakdown", counters)
        for metric in counters["metrics"].values():
            self.assertTrue(metric["event"] and metric["meaning"])

    def test_events_that_do_not_fit_take_further_passes(self):
        for fault in ("slots", "free"):
            counters = self.counters("perf", **{fault: 2})
            self.assertEqual(totals(counters), ON_SKYLAKE)
            passes = [counters["metrics"][name]["pass"] for name in MISSES]
            self.assertEqual((passes, len(counters["passes"])), ([2, 2, 3, 4], 5))
            self.assertFalse(counters["multiplexed"])

    def test_multiplexing_is_asked_for_and_labelled(self):
        counters = self.counters("perf", "--multiplex", slots=2, share=4)
        self.assertEqual((counters["multiplexed"], len(counters["passes"])), (True, 3))
        l1d = counters["metrics"]["l1d_misses"]
        self.assertEqual((l1d["total"], l1d["scheduled"]), (4 * 0x151, 0.25))
        self.assertEqual((own_flags(l1d), l1d["waiting"]), (["multiplexed"], 0))
        self.assertFalse(self.counters("perf", "--multiplex")["multiplexed"])

    def test_a_counter_that_was_lost_for_a_while_is_flagged(self):
        result = self.twstudy("run", *SMALL, "--counters=perf", env=self.env(share=2))
        self.assertIn("l1d_misses is an estimate", result.stderr)
        self.assertRegex(result.stdout, r"L1 data .*L1D:REPLACEMENT, pass 2 \(partly scheduled")

    def test_a_dead_event_is_not_used_under_any_name(self):
        metrics = self.counters("perf", "--events=r1ff1", dead=0x1FF1)["metrics"]
        for name in ("l2_misses", "r1ff1"):
            self.assertIsNone(metrics[name]["total"])
            self.assertIn("dead", metrics[name]["reason"])
        l1d = self.counters("perf", dead=0x151)["metrics"]["l1d_misses"]
        self.assertEqual(l1d["event"], "perf::L1-DCACHE-LOAD-MISSES")
        self.assertIn("omits_stores", l1d["flags"])
        self.assertIsNone(self.counters("perf", dead=0xE49)["metrics"]["page_walks"]["total"])

    def test_a_zero_from_an_event_of_unknown_meaning_is_flagged(self):
        metrics = self.counters("perf", "--events=r3f24", dead=0x3F24)["metrics"]
        self.assertEqual(own_flags(metrics["r3f24"]), ["all_zero"])

    def test_a_count_says_what_it_includes(self):
        metrics = self.counters("perf", cpu=ZEN2)["metrics"]
        self.assertEqual(metrics["llc_misses"]["counts"], ["loads", "stores"])
        self.assertEqual(own_flags(metrics["llc_misses"]), [])
        self.assertEqual(metrics["dtlb_misses"]["tlb_level"], "first")
        self.assertEqual(metrics["page_walks"]["total"], 0xF045)
        metrics = self.counters("perf", "--prefetch=off")["metrics"]
        self.assertEqual(metrics["dtlb_misses"]["tlb_level"], "last")
        self.assertEqual(own_flags(metrics["dtlb_misses"]), [])

    def test_the_timed_pass_counts_nothing_and_prefetches_go_unseen_by_no_event(self):
        counters = self.counters("perf", cpu=ZEN2)
        self.assertEqual(counters["passes"][0]["prefetch"], "on")
        for name, metric in counters["metrics"].items():
            sees = metric["counts"] is None or "software_prefetches" in metric["counts"]
            self.assertGreater(metric["pass"], 1)
            own = counters["passes"][metric["pass"] - 1]
            expected = "on" if sees else "off"
            self.assertEqual([metric["prefetch"], own["prefetch"]], [expected] * 2, name)
        table = self.twstudy("run", *SMALL, "--counters=perf", env=self.env(cpu=ZEN2)).stdout
        self.assertRegex(table, r"last level .*, with no prefetching")

    def test_switches_of_context_are_counted_in_the_kernel(self):
        names = ["context-switches", "cs", "cpu-migrations"]
        metrics = self.counters("perf", "--events", ",".join(names))["metrics"]
        for name in names:
            if metrics[name]["total"] is None:
                self.assertIn("perf_event_paranoid=1", metrics[name]["reason"])
                self.assertNotEqual(os.geteuid(), 0)

    def test_an_unknown_cpu_has_no_l2_unless_its_event_is_given(self):
        metrics = self.counters("perf", "--events=r3f24", cpu="")["metrics"]
        self.assertIsNone(metrics["l2_misses"]["total"])
        self.assertIn("no true equivalent", metrics["l2_misses"]["reason"])
        self.assertEqual(metrics["r3f24"]["total"], 0x3F24)


@unittest.skipUnless(platform.machine() == "x86_64", "libpfm has only its own CPUs' tables")
class Papi(FakePmu):
    def test_presets_come_first_and_conflicts_take_further_passes(self):
        together = self.counters("papi")
        l1d = together["metrics"]["l1d_misses"]
        self.assertEqual((l1d["event"], l1d["total"]), ("PAPI_L1_DCM", 0x151))
        self.assertIn("L1D:REPLACEMENT", l1d["meaning"])
        for fault in ("slots", "free"):
            apart = self.counters("papi", **{fault: 2})
            self.assertEqual(totals(apart), totals(together))
            self.assertGreater(len(apart["passes"]), len(together["passes"]))

    def test_without_a_preset_the_native_event_is_the_one_that_perf_counts(self):
        papi = self.counters("papi", cpu=ZEN2, libpfm="amd64_fam17h_zen2")["metrics"]
        perf = self.counters("perf", cpu=ZEN2)["metrics"]
        native = [name for name in MISSES if not papi[name]["event"].startswith("PAPI_")]
        self.assertTrue(native)
        for name in native:
            self.assertEqual(papi[name]["total"], perf[name]["total"])

    def test_an_event_that_is_listed_but_refused_takes_no_other_with_it(self):
        metrics = self.counters("papi", "--events=PAPI_BR_MSP", absent=0x151)["metrics"]
        self.assertNotIn(metrics["l1d_misses"]["event"], ("PAPI_L1_DCM", "L1D:REPLACEMENT"))
        self.assertTrue(metrics["l2_misses"]["total"] and metrics["PAPI_BR_MSP"]["total"])

    def test_multiplexing_is_labelled(self):
        counters = self.counters("papi", "--multiplex", slots=2)
        self.assertLessEqual(len(counters["passes"]), 3)
        self.assertEqual(own_flags(counters["metrics"]["l1d_misses"]), ["multiplexed"])

    def test_a_multiplexed_event_that_never_ran_is_null(self):
        metrics = self.counters("papi", "--multiplex", slots=2, starved=0x151)["metrics"]
        self.assertIsNone(metrics["l1d_misses"]["total"])
        self.assertIn("never had its turn", metrics["l1d_misses"]["reason"])
        self.assertTrue(metrics["llc_misses"]["total"])


class Choice(FakePmu):
    def test_a_cpu_that_papi_does_not_know_gets_perf(self):
        faults = {"cpu": ZEN5, "libpfm": UNKNOWN_PMU}
        counters = self.counters("auto", **faults)
        self.assertEqual((counters["source"], totals(counters)["l2_misses"]), ("perf", 0x864))
        self.refused(
            ["run", *SMALL, "--counters=papi"], "--counters perf", status=1, env=self.env(**faults)
        )

    def test_a_named_source_that_is_denied_stops_before_simulating(self):
        endless = ["run", "--model=pcs", "--end=1e12"]
        env = self.env(errno=errno.EACCES)
        for source in ("papi", "perf"):
            self.refused(
                [*endless, "--counters", source],
                "perf_event",
                "--counters model",
                status=1,
                env=env,
            )
        counters = self.counters("auto", errno=errno.EACCES)
        self.assertEqual(counters["source"], "model")
        self.assertIn("perf_event", counters["reason"])

    def test_with_dead_cache_events_auto_models_and_a_named_source_fails(self):
        cycles = 1000
        counters = self.counters("auto", live=cycles)
        self.assertEqual(counters["source"], "model")
        self.assertIn("dead", counters["reason"])
        for source, libpfm in (("papi", None), ("perf", UNKNOWN_PMU)):
            env = self.env(live=cycles, libpfm=libpfm)
            self.refused(["run", *SMALL, "--counters", source], "dead", status=1, env=env)
        table = self.twstudy("doctor", env=env).stdout
        self.assertRegex(table, r"L2 +not counted: L2_LINES_IN:ALL: it is dead")

    @unittest.skipIf(len(os.sched_getaffinity(0)) < 2, "needs two CPUs")
    def test_if_a_thread_cannot_open_its_counters_auto_models_and_a_named_source_fails(self):
        few = {
            "env": self.env(),
            "preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (14, 14)),
        }
        endless = ["run", "--model=pcs", "--set=grid=6", "--end=1e12", "--procs=2"]
        with_perf = {**few, "env": self.env(libpfm=UNKNOWN_PMU)}
        self.refused([*endless, "--counters=perf"], "ulimit -n", status=1, **with_perf)
        counters = self.record(*SMALL, "--procs=2", **few)["counters"]
        self.assertEqual(counters["source"], "model")
        self.assertIn("cannot open its counters", counters["reason"])
        # The run starts again, and must keep its mapping.
        atm = ["--model=atm", "--set=fan-in=8", "--end=50", "--procs=2", "--mapping=profile"]
        again, plain = self.record(*atm, **few), self.record(*atm, "--counters=none")
        self.assertIn("cannot open its counters", again["counters"]["reason"])
        self.assertEqual([pe["lps"] for pe in again["pes"]], [pe["lps"] for pe in plain["pes"]])

    def test_the_doctor_sees_counters_that_count_wrongly(self):
        # A pattern past the host's own last cache could take half a minute.
        caches = "l3:1(size=4194304) l2:2(size=262144) l1d:1(size=32768) core:1 pu:1"
        small = {"HWLOC_SYNTHETIC": caches, "HWLOC_THISSYSTEM": "1"}
        if 0 not in os.sched_getaffinity(0):
            small = {}
        result = self.twstudy("doctor", "--counters=perf", status=1, env={**self.env(), **small})
        self.assertRegex(result.stdout, r"L1 data +WRONG")
        self.assertIn("miscounts", result.stderr)
        for pattern in (
            "L2 +WRONG .* random stores",
            "L2 +WRONG .* prefetched",
            "last level +WRONG",
        ):
            self.assertRegex(result.stdout, pattern)


class Doctor(Case):
    def test_it_says_what_a_run_will_get(self):
        report = json.loads(self.twstudy("doctor", "--json").stdout)
        counters = self.record(*SMALL)["counters"]
        self.assertEqual(report["counters"]["source"], counters["source"])
        for name, metric in counters["metrics"].items():
            self.assertEqual(report["counters"]["metrics"][name]["event"], metric["event"])
        self.assertTrue(report["checks"])
        for finding in report["findings"]:
            self.assertEqual(finding["remedy"] is None, finding["status"] == "ok")

    def test_the_model_counts_known_patterns_rightly_on_each_machine(self):
        # The Origin's TLB replaces at random, and so keeps a few pages of a loop.
        for machine, rate in (("host", "1.000"), ("origin2000", "0.98"), ("epyc-9355", "1.000")):
            table = self.twstudy("doctor", "--machine", machine).stdout
            self.assertRegex(table, rf"TLB +ok +{rate}")
