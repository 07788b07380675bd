import os
import unittest

from support import SMALL, Case

CPUS = sorted(os.sched_getaffinity(0))


class Placement(Case):
    def place(self, procs, *arguments, **options):
        record = self.record(*SMALL, "--counters", "none", "--procs", procs, *arguments, **options)
        bindings = record["placement"]["bindings"]
        for binding in bindings:
            self.assertIn(binding["cpu"], binding["bound_to"])
        return [binding["bound_to"] for binding in bindings], record

    def test_keeps_to_the_cpus_it_was_given(self):
        bound, record = self.place(16, preexec_fn=lambda: os.sched_setaffinity(0, CPUS[-1:]))
        self.assertEqual(bound, [CPUS[-1:]])
        self.assertTrue(record["placement"]["oversubscribed"])
        self.assertIn("oversubscribed: 16 PEs took turns on 1 thread", record["warnings"][-1])

    def test_follows_pin(self):
        wanted = CPUS[:2][::-1]
        self.assertEqual(
            self.place(2, "--pin", ",".join(map(str, wanted)))[0], [[cpu] for cpu in wanted]
        )
        self.assertEqual(self.place(1, "--pin", "none")[0], [CPUS])

    @unittest.skipIf(len(CPUS) < 2, "needs two CPUs")
    def test_openmp_settings_cannot_stack_threads(self):
        usual, _ = self.place(2)
        self.assertEqual(len({cpu for each in usual for cpu in each}), 2)
        for env in (
            {"OMP_PROC_BIND": "master"},
            {"OMP_PROC_BIND": "true"},
            {"OMP_PLACES": f"{{{CPUS[0]}}}"},
            {"GOMP_CPU_AFFINITY": str(CPUS[0])},
        ):
            bound, record = self.place(2, env=env)
            self.assertEqual(bound, usual, env)
            self.assertIn(f"{next(iter(env))} is ignored", record["warnings"][0])
        for env in (
            {"OMP_NUM_THREADS": "1"},
            {"OMP_DYNAMIC": "true"},
            {"OMP_MAX_ACTIVE_LEVELS": "0"},
        ):
            self.assertEqual(self.place(2, env=env)[0], usual, env)

    @unittest.skipIf(len(CPUS) < 2, "needs two CPUs")
    def test_a_thread_limit_is_flagged(self):
        bound, record = self.place(2, env={"OMP_THREAD_LIMIT": "1"})
        self.assertEqual(len(bound), 1)
        self.assertTrue(record["placement"]["oversubscribed"])
        self.assertIn("OMP_THREAD_LIMIT", record["warnings"][-1])
