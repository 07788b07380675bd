"""Programs that were written for ROSS. Each line that is expected is what ROSS 8.1 prints."""

import csv
import json
import re
import shutil

from support import ROOT, Case

PROGRAMS = ROOT / "tests/programs"
RELAY, DRAWS, SHOPS, HABITS = (
    PROGRAMS / name for name in ("relay.c", "draws.c", "shops.cpp", "habits.cpp")
)
MISHAPS = re.findall(r"\w+", re.search(r"enum Mishap \{(.*?)\}", RELAY.read_text(), re.S)[1])
QUICK = ["--counters=none", "--min-time=0"]
PLAIN = "RELAY 2233e647e35f385c passes 0 commits 5329"
WITH_HEAP = "RELAY 2233e647e37e0afc passes {} commits 5329"


def mishap(name):
    return f"--mishap={MISHAPS.index(name)}"


def storm(pes, seed=0):
    return ["-p", pes, "--schedule=interleaved", f"--schedule-seed={seed}", "--undo-share=0.2"]


class Program(Case):
    def simulate(self, *arguments, model=RELAY, own=(), quick=QUICK):
        """The record, and all that the program has printed."""
        result = self.twstudy("run", "--model", model, *quick, "--json", *arguments, "--", *own)
        return json.loads(result.stdout), result.stderr

    def fails(self, arguments, own, *phrases, status=1, command=("run", *QUICK)):
        result = self.twstudy(*command, "--model", RELAY, *arguments, "--", *own, status=status)
        for phrase in phrases:
            self.assertIn(phrase, result.stderr.splitlines()[-1])
        self.assertNotIn("RELAY", result.stdout)


class Results(Program):
    def test_every_mode_and_number_of_ranks_gives_the_results_of_ross(self):
        runs = [["--mode=seq", f"--ranks={ranks}"] for ranks in (1, 3)]
        for mode in ("rc", "iss", "css", "pss"):
            runs += [[f"--mode={mode}", *way] for way in (storm(1), storm(8, 1), ["-p2"])]
        runs += [["--mode=conservative", "-p2", "--ranks=6"], ["--ranks=12", *storm(5, 2)]]
        digests = set()
        for run in runs:
            with self.subTest(run):
                record, printed = self.simulate(*run)
                self.assertIn(PLAIN, printed)
                self.assertRegex(printed, r"Net Events Processed +6213\n")
                if record["config"]["undo_share"]:
                    self.assertGreater(record["events"]["rolled_back"], 500)
                digests.add(record["digest"])
        self.assertEqual(len(digests), 1)

    def test_thousands_of_ties_run_in_the_order_of_ross(self):
        for run in (["--mode=seq"], ["-p2"]):
            _, printed = self.simulate(*run, own=["--lps=4000", "--end=12"])
            self.assertIn("RELAY 33645fa8b21ea0b8 passes 0 commits 55011", printed)

    def test_an_event_may_have_a_lower_priority_than_its_cause(self):
        urgent = ["--urgent=1"]
        expected, printed = self.simulate("--mode=seq", own=urgent)
        self.assertNotIn(PLAIN, printed)
        for seed in range(3):
            record, _ = self.simulate(*storm(4, seed), "--verify=off", own=urgent)
            self.assertEqual(record["digest"], expected["digest"])

    def test_each_random_function_gives_the_values_of_ross(self):
        expected = (
            "500.822632009 494929 9.08049719466e+21 2675 4998 3508 2529.2920547 4894.87247521 "
            "2928.56845571 1991.46873867 30.1166940749 3984.2101684 1696.59256762 504.894273839 "
            "0x1.f4d29802e935p+8 after 28740"
        )
        _, printed = self.simulate("--mode=seq", model=DRAWS)
        self.assertEqual(" ".join(re.findall("DRAWS (.*)", printed)), expected)

    def test_seeds_and_the_end_may_be_given_to_either(self):
        _, printed = self.simulate(own=[f"--rng-seed{n}={n}" for n in (1, 2, 3, 4)])
        self.assertIn("RELAY 60d06716b7ef8f48 passes 0 commits 5459", printed)
        self.assertNotIn(PLAIN, self.simulate("--seed=1")[1])
        ours, theirs = self.simulate("--end=50")[0], self.simulate(own=["--end=50"])[0]
        self.assertEqual((ours["digest"], 50), (theirs["digest"], theirs["config"]["end"]))

    def test_each_rank_has_its_own_globals(self):
        record, printed = self.simulate("--ranks=8", *storm(3), own=["--heap=1", "--glo=1"])
        self.assertIn(WITH_HEAP.format(5329), printed)
        self.assertEqual(record["config"]["ranks"], 8)
        self.assertEqual(record["config"]["arguments"], ["--heap=1", "--glo=1"])

    def test_with_no_reverse_handler_it_logs_the_heap(self):
        record, printed = self.simulate(*storm(4), own=["--heap=1", "--reverse=0"])
        self.assertEqual(record["config"]["mode"], "iss")
        self.assertIn(WITH_HEAP.format(0), printed)

    def test_and_the_containers_of_cpp(self):
        for run in (storm(4), ["-p2"]):
            record, printed = self.simulate(*run, model=SHOPS)
            self.assertEqual(record["config"]["mode"], "iss")
            self.assertEqual(printed.count("SHOPS 535941\n"), 1)

    def test_the_cache_model_runs_each_mode_to_the_same_end(self):
        for mode, own in (("iss", ["--heap=1"]), ("rc", ["--heap=1"]), ("pss", [])):
            whole = ["--min-time=0", "--counters=model", "--warmup=0"]
            record, _ = self.simulate(f"--mode={mode}", *storm(2), own=own, quick=whole)
            self.assertEqual(record["counters"]["modelled_pass"]["events"]["committed"], 6213)

    def test_the_default_mode_is_one_that_is_right(self):
        for own, mode in (
            ([], "rc"),
            (["--reverse=0", "--global=1"], "conservative"),
            (["--synch=2"], "conservative"),
            (["--synch=1"], "seq"),
        ):
            self.assertEqual(self.simulate(own=own)[0]["config"]["mode"], mode)


class Output(Program):
    def test_it_appears_once_however_many_passes_run(self):
        passes = ["--min-time=0.02", "--counters=model", "--profile"]
        record, printed = self.simulate(*storm(2), own=["--talks=1"], quick=passes)
        self.assertGreater(record["timing"]["repeats"], 1)
        self.assertGreater(record["counters"]["metrics"]["l1d_misses"]["total"], 0)
        self.assertEqual({kind["name"] for kind in record["profile"]["kinds"]}, {"baton", "chit"})
        self.assertEqual((printed.count("The relay starts"), printed.count(PLAIN)), (1, 1))
        laps = re.findall(r"LP \d+ ran lap \d+\n", printed)
        self.assertEqual((len(laps), len(set(laps))), (5329, 5329))
        with open(self.folder / "ross.csv") as file:
            self.assertEqual([row[23] for row in csv.reader(file)], ["net_events", "6213"])

        diaries = [(self.folder / f"diary-{rank}.txt").read_text() for rank in (0, 1)]
        self.assertEqual("".join(diaries).count("\n"), 5329)
        self.simulate("--mode=seq", "--ranks=2", own=["--talks=1"])
        self.assertEqual((self.folder / "diary-1.txt").read_text(), 2 * diaries[1])

    def test_an_event_that_is_undone_writes_nothing_in_any_way(self):
        def lines(last):
            return "".join(f"{count}\n" for count in range(1, last + 1))

        for mode in ("rc", "iss"):
            _, printed = self.simulate(f"--mode={mode}", *storm(2), model=HABITS)
            self.assertIn("HABITS 49 0.870714\n", printed)
            self.assertEqual("".join(re.findall(r"SPENT (.*\n)", printed)), lines(49))
            files = {"stream": lines(49), "receipts": lines(49), "early": lines(8)}
            for name, text in {**files, "last": f"{49:50}\n"}.items():
                self.assertEqual((self.folder / f"{name}.txt").read_text(), text)
                (self.folder / f"{name}.txt").unlink()

    def test_check_leaves_no_file(self):
        checked = self.twstudy("check", "--model", RELAY, "--limit=300", "--", "--talks=1")
        self.assertEqual(len(checked.stdout.splitlines()), 9)
        self.assertEqual(self.files(), [])

    def test_a_record_has_the_hash_of_a_file_that_it_reads(self):
        hashes = []
        for number in "12":
            self.study(number, "notes.txt")
            hashes += self.simulate(own=["--notes=notes.txt"])[0]["input_hashes"].items()
        self.assertEqual([name for name, _ in set(hashes)], ["notes.txt"] * 2)

    def test_it_shows_its_help(self):
        shown = self.twstudy("run", "--model", RELAY, *QUICK, "--", "--help").stdout
        self.assertEqual(shown.count("one of enum Mishap"), 1)


class Faults(Program):
    def test_check_names_what_is_not_restored(self):
        for name, place in (
            ("forgets_field", "in the state, laps is 1 and should be 0"),
            ("forgets_draw", "rng[1] is 1 draw ahead"),
            ("forgets_heap", "in the state, slots[1] is 1 and should be 0"),
            ("forgets_global", "global variables, passes is 1 and should be 0"),
            ("saves_global", "in the global variable last_hash"),
        ):
            own = ["--heap=1", "--global=1", mishap(name)]
            self.fails(["--mode=rc", "--limit=3000"], own, place, command=["check"])
            self.fails(storm(2), own, place)

    def test_but_passes_a_block_at_a_new_address(self):
        checked = self.twstudy("check", "--model", RELAY, "--limit=2000", "--", "--heap=1").stdout
        self.assertRegex(checked, r"--  mode css cannot .*\n(.*\n)*ok  rc   2000 .*\nok  iss  2000")

    def test_it_sees_a_member_in_the_padding_of_a_base_class(self):
        check = ["check", "--model", HABITS, "--mode=rc", "--storms=0"]
        self.twstudy(*check)
        errors = self.twstudy(*check, "--", "--forgets=1", status=1).stderr
        self.assertIn("in the state, account->audits is", errors)

    def test_a_run_that_undoes_nothing_is_only_warned(self):
        record, printed = self.simulate(own=[mishap("forgets_field")])
        self.assertIn("undo_fault", record["warning_kinds"])
        self.assertIn(PLAIN, printed)

    def test_verifying_only_events_leaves_out_the_memory(self):
        _, printed = self.simulate(*storm(2), "--verify=events", own=[mishap("saves_global")])
        self.assertIn(PLAIN, printed)
        self.fails([*storm(2), "--verify=events"], [mishap("forgets_draw")], "1 draw ahead")

    def test_a_mode_that_cannot_be_right_is_refused_with_the_reason(self):
        for mode, own, reason in (
            ("css", "--heap=1", "on the heap"),
            ("pss", "--global=1", "writes the global variable passes"),
            ("iss", "--global=1", "writes the global variable passes"),
            ("rc", "--reverse=0", "LP 0 has no reverse handler"),
            ("rcc", "--heap=0", "has no mode rcc"),
        ):
            self.fails([f"--mode={mode}"], [own], reason, status=2)

    def test_an_error_ends_the_run(self):
        for run in (["--mode=seq"], storm(3), ["--mode=iss", "-p2"]):
            self.fails(run, [mishap("calls_error")], "LP 5 at time", "lap 9 is one too many")
        self.fails(["-p2"], [mishap("calls_abort")], "called MPI_Abort, with code 3")
        self.fails(["-p2"], [mishap("sends_to_nobody")], "LP 9999, which no rank has")
        self.fails(["-p2"], [mishap("skips_barrier")], "would wait for ever")
        self.fails([], [mishap("sets_hook")], "does not offer a GVT hook")

    def test_unless_its_event_is_rolled_back(self):
        for mode in ("rc", "iss", "css", "pss"):
            run = [f"--mode={mode}", "-p8", "--schedule=interleaved"]
            _, printed = self.simulate(*run, own=[mishap("errs_out_of_order")])
            self.assertEqual(printed.count("The relay starts"), 1)
            self.assertIn("RELAY 2c4584bcf28f1ade passes 0 commits 5329", printed)

    def test_bad_options_name_their_remedy(self):
        self.fails([], ["--laps=1"], "no option --laps=1", "--help", status=2)
        self.fails(["--ranks=2", "-p3"], [], "raise --ranks", status=2)
        self.fails(["--set=lps=8"], [], "-- --lps=8", status=2)
        self.fails(["--mapping=blocks"], [], "maps its own LPs", status=2)
        self.refused(["run", "--model=phold", *QUICK, "--", "--lps=8"], "only a ROSS program")


class Building(Program):
    def test_build_takes_several_files_and_flags(self):
        self.study("int lead(void) { return LEAD; }", "lead.c")
        text = RELAY.read_text().replace("tw_run();", "tw_run();\nint lead(void); total += lead();")
        self.twstudy("build", self.study(text, "a.c"), "lead.c", "-o", "a.so", "--", "-DLEAD=1")
        built = ["a.logged.so", "a.so", "a.traced.so"]
        self.assertEqual([name for name in self.files() if name.endswith(".so")], built)
        _, printed = self.simulate("--mode=iss", "--undo-share=0.2", model="a.so")
        self.assertIn("RELAY 2233e647e35f385d", printed)

    def test_a_call_that_is_not_offered_is_named(self):
        for call, remedy in (
            ("tw_trigger_gvt_hook_every(5)", "TWSTUDY_REFUSE_WHEN_CALLED"),
            ("tw_pq_dequeue(0)", "TWSTUDY_REFUSE_WHEN_CALLED"),
            ("MPI_Win_fence(0, 0)", "twstudy does not offer it"),
        ):
            self.study(f"#include <ross.h>\nint main(void) {{ {call}; }}", "a.c")
            errors = self.twstudy("run", "--model=a.c", *QUICK, status=2).stderr
            self.assertIn(call.partition("(")[0], errors)
            self.assertIn(remedy, errors.splitlines()[-1])


class Sweeps(Program):
    def test_a_study_has_lists_of_arguments_and_each_point_writes_once(self):
        shutil.copy(RELAY, self.folder)
        runs = {"model": "relay.c", "mode": ["rc", "css"], "procs": [1, 2], "counters": "none"}
        runs.update({"min-time": 0, "arguments": [["--heap=1"], ["--lps=8", "--end=50"]]})
        self.twstudy("sweep", self.study({"repeat": 2, "runs": [runs]}), "--out=out.jsonl")
        points = {(r["config"]["mode"], *r["config"]["arguments"]) for r in self.lines()}
        small = ("--lps=8", "--end=50")
        self.assertEqual(points, {("rc", "--heap=1"), ("rc", *small), ("css", *small)})
        self.assertEqual((self.folder / "ross.csv").read_text().count("\n"), 1 + 6)
        table = self.twstudy("table", "out.jsonl")
        self.assertNotIn("MISMATCH", table.stderr)
        self.assertIn("--lps=8 --end=50", table.stdout)
        self.assertNotIn("ranks", table.stdout)

    def test_advise_races_the_modes_that_are_right(self):
        self.twstudy("advise", RELAY, "--budget=2", "--procs=2", "--", "--global=1")
        configs = [record["config"] for record in self.lines("relay-advice/results.jsonl")]
        self.assertEqual({(c["ranks"], *c["arguments"]) for c in configs}, {(2, "--global=1")})
        self.assertEqual({c["mode"] for c in configs} - {"conservative"}, {"seq", "rc"})
        self.assertEqual(self.files(), ["relay-advice"])
