import copy
import json

from support import NASTY, SMALL, TINY, Case

MACHINE = {
    "l1d": {"bytes": "32K", "ways": 8, "line_bytes": 64},
    "l2": {"bytes": "512K", "ways": 8, "line_bytes": 64},
    "l3": {"bytes": "4M", "ways": 16, "line_bytes": 64, "shared_by": 2},
    "tlb": {"entries": 16},
    "page_bytes": "4K",
    "huge_page_bytes": "2M",
    "numa": {"nodes": 2, "cores_per_node": 2},
}


def changed(path, value):
    machine = place = copy.deepcopy(MACHINE)
    *parents, last = path.split(".")
    for parent in parents:
        place = place.setdefault(parent, {})
    place[last] = value
    return machine


class Machines(Case):
    def counters(self, machine, *arguments):
        name = self.study(machine, "machine.json")
        return self.record(*SMALL, "--machine", name, *arguments)["counters"]

    def test_a_records_machine_is_a_machine_file(self):
        for name in ("host", "origin2000", "epyc-9355"):
            first = self.record(*SMALL, "--procs=3", "--machine", name)["counters"]
            self.assertEqual(self.counters(first["machine"], "--procs=3"), first)

    def test_a_file_reads_as_people_save_it(self):
        text = "// mine\r\n" + json.dumps(MACHINE, indent=1).upper().replace("\n", "\r\n")
        self.assertEqual(self.counters(text.encode("utf-16")), self.counters(MACHINE))

    def test_what_is_left_out_is_said_to_be_assumed(self):
        assumed = self.counters(MACHINE)["machine"]["assumptions"]
        self.assertIn("l2.miss_cycles is 40", assumed)
        self.assertIn("leaves out of core, coherence, memory, l1d, l2, l3", assumed[-1])

    def test_a_fault_is_named_by_its_field(self):
        for path, value in (
            ("l1d", None),
            ("l1d", [1]),
            ("l1d.bytes", 1000),
            ("l1d.bytes", "-32K"),
            ("l1d.bytes", "1M"),
            ("l1d.ways", 0),
            ("l1d.ways", 1.5),
            ("l1d.line_bytes", 48),
            ("l2.bytes", "16K"),
            ("l2.line_bytes", 32),
            ("l2.miss_cycles", "many"),
            ("l3.bytes", "1000G"),
            ("l3.shared_by", None),
            ("l3.shared_by", 5),
            ("tlb.entries", 100000),
            ("tlb.ways", 3),
            ("tlb.entry_bytes", "1K"),
            ("page_bytes", 5000),
            ("huge_page_bytes", "1K"),
            ("numa.nodes", 0),
            ("numa.cores_per_node", 1e9),
            ("name", 7),
            ("clock_mhz", 0),
            ("noisy", "very"),
            ("core", 4),
            ("core.instruction_cycles", 0),
            ("core.window", 1.5),
            ("core.misses_in_flight", 0),
            ("core.copy_bytes_per_cycle", "nan"),
            ("l2.line_cycles", -1),
            ("l3.write_back_cycles", [1]),
            ("tlb.replacement", "fifo"),
            ("tlb_refill", True),
            ("coherence.upgrade_cycles", 1e7),
            ("memory.line_cycles", "fast"),
            ("assumptions", "none"),
        ):
            with self.subTest(path=path, value=value):
                name = self.study(changed(path, value), "bad.json")
                self.refused(["run", *SMALL, "--machine", name], "bad.json", f": {path} ")
        name = self.study(changed("l2.wayz", 8))
        self.refused(["run", *SMALL, "--machine", name], "wayz", "ways")
        self.refused(["run", *SMALL, "--machine", self.study("{\n,")], "line 2")
        self.refused(["run", *SMALL, "--machine", "absent.json"], "origin2000", "a file")

    def test_only_pes_on_two_nodes_miss_in_remote_memory(self):
        def remote(*arguments):
            return self.counters(MACHINE, *arguments)["metrics"]["remote_misses"]["total"]

        self.assertEqual(remote("--procs=2"), 0)
        self.assertGreater(remote("--procs=2", "--pin=scatter"), 0)
        self.assertGreater(remote("--procs=3"), 0)

    def test_huge_pages_spare_the_modelled_tlb(self):
        small, huge = (self.counters(MACHINE, "--huge-pages", pages) for pages in ("off", "on"))
        self.assertEqual(huge["modelled_pass"]["page_bytes"], 2 << 20)
        self.assertLess(
            100 * huge["metrics"]["dtlb_misses"]["total"], small["metrics"]["dtlb_misses"]["total"]
        )
        self.refused(["run", *SMALL, "--machine=origin2000", "--huge-pages=on"], "huge")

    def test_a_real_run_has_huge_pages_only_if_it_may(self):
        large = ["--model=phold", "--set=lps=65536", "--end=1", "--counters=none"]
        record = self.record(*large, "--huge-pages=off")
        if record["host"]["huge_pages"] == "madvise":
            self.assertEqual(record["memory"]["huge_page_bytes"], 0)
        self.assertEqual(self.record(*large, "--huge-pages=on")["digest"], record["digest"])

    def test_a_study_finds_its_machine_beside_it_and_sweeps_the_page_size(self):
        (self.folder / "sub").mkdir()
        self.study({**MACHINE, "name": NASTY}, "sub/mine.json")
        study = {**TINY, "counters": "model", "machine": "mine.json", "huge_pages": ["on", "off"]}
        path = self.study({"repeat": 1, "runs": study}, "sub/study.json")
        self.twstudy("sweep", path, "--out", "out.jsonl")
        sizes = {
            line["counters"]["modelled_pass"]["page_bytes"]
            for line in self.lines()
            if "counters" in line
        }
        self.assertEqual(sizes, {4096, 2 << 20})
