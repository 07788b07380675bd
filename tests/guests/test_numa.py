"""Placement on a Linux that has four NUMA nodes, with two threads to each core."""

import unittest

import guest

MODEL = "--model=pcs --set=grid=24 --end=100"
RUN = f"twstudy run --json --counters=none {MODEL}"
NO_BALANCING = "echo 0 >/proc/sys/kernel/numa_balancing\n"  # or Linux may move the pages
CPUSET = """cd /sys/fs/cgroup; echo +cpuset >cgroup.subtree_control; mkdir job
echo 8-15 >job/cpuset.cpus; echo $$ >job/cgroup.procs
"""


class Numa(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        cls.runs = {
            name: result.json
            for name, result in guest.numa(
                {
                    "compact": f"{NO_BALANCING}{RUN} --procs=8 --mode=css",
                    "scatter": f"{RUN} --procs=4 --pin=scatter --warmup=25%",
                    "huge": f"{RUN} --procs=4 --pin=scatter --huge-pages=on",
                    "backwards": f"{RUN} --procs=4 --pin=14,8,4,0",
                    "siblings": f"{RUN} --procs=2 --pin=4,5",
                    "one-node": f"{RUN} --procs=3 --pin=8,4,0 --page-placement=one-node",
                    "interleaved": f"{RUN} --procs=3 --pin=8,4,0 --page-placement=interleaved",
                    "calibrated": "taskset -c 0,2,4 twstudy calibrate --seconds=1 --out=-",
                    "all": f"{RUN} --procs=16",
                    "profile": f"{RUN} --procs=4 --pin=0,4,2,6 --mapping=profile",
                    "cpuset": f"{CPUSET}{RUN} --procs=4",
                }
            ).items()
        }
        cls.placed = {name: cls.runs.pop(name)["placement"] for name in ("one-node", "interleaved")}
        cls.machine = cls.runs.pop("calibrated")

    def nodes(self, name):
        return [binding["numa_node"] for binding in self.runs[name]["placement"]["bindings"]]

    def test_threads_go_where_the_policy_says(self):
        self.assertEqual(self.nodes("compact"), [0, 0, 1, 1, 2, 2, 3, 3])
        self.assertEqual(self.nodes("scatter"), [0, 1, 2, 3])
        self.assertEqual(self.nodes("backwards"), [3, 2, 1, 0])
        self.assertEqual(self.nodes("cpuset"), [2, 2, 3, 3])

    def test_every_page_of_a_pe_is_on_its_node(self):
        self.assertGreater(self.runs["huge"]["memory"]["huge_page_bytes"], 0)
        for name, record in self.runs.items():
            for binding in record["placement"]["bindings"]:
                self.assertEqual(binding["memory_nodes"], [binding["cpu"] // 4], name)

    def test_what_the_pes_share_is_on_the_first_ones_node(self):
        for name, record in self.runs.items():
            self.assertEqual(record["placement"]["shared_memory_nodes"], self.nodes(name)[:1], name)

    def test_pages_go_where_the_placement_says(self):
        for name, nodes in (("one-node", [2]), ("interleaved", [0, 1, 2])):
            self.assertEqual(self.placed[name]["shared_memory_nodes"], nodes)
            for binding in self.placed[name]["bindings"]:
                self.assertEqual(binding["memory_nodes"], nodes)

    def test_a_calibration_measures_another_node(self):
        self.assertEqual(self.machine["numa"]["nodes"], 4)
        self.assertNotRegex(" ".join(self.machine["assumptions"]), "other node|coherence")

    def test_two_threads_on_one_core_are_flagged(self):
        flagged = {
            name for name, run in self.runs.items() if "shared_core" in run["window"]["flags"]
        }
        self.assertEqual(flagged, {"siblings", "all"})

    def test_the_digest_is_the_hosts(self):
        digests = {record["digest"] for record in self.runs.values()}
        self.assertEqual(digests, {guest.on_host(MODEL)["digest"]})
