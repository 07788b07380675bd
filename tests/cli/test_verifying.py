"""A run with no options gives right results, or says what is wrong and gives none."""

import os

from support import PLANTED, Case, planted

STORM = ["--procs=4", "--schedule=interleaved", "--counters=none", "--min-time=0"]
LATE = "--end=15200"


class Runs(Case):
    def fails(self, words, *phrases):
        self.refused(["run", *words, "--out=out.json"], *phrases, status=1)
        self.assertEqual(self.files(), [])

    def test_a_wrong_reverse_is_named_before_the_run(self):
        self.fails([*planted("wrong_branch"), "--counters=none"], "event 1,", "state heads is")

    def test_hidden_state_is_named_in_every_mode(self):
        for mode in ("seq", "css", "pss"):
            words = [*planted("static_counter"), "--counters=none", "--mode", mode]
            self.fails(words, "to the variable Planted::hidden")

    def test_so_is_an_address_in_the_state(self):
        self.fails([*planted("unsteady_init"), "--counters=none"], "init runs again", "sum is")

    def test_a_late_mistake_is_found_by_the_digest_and_then_named(self):
        words = [*planted("late_field"), *STORM, LATE]
        self.fails(words, "mode seq ended in different", "at time 1500", "rare is", "reverse must")
        wrong = self.record(*words, "--verify=off")
        right = self.record(*words, "--mode=css")
        self.assertEqual((wrong["verified"], right["verified"]), (False, True))
        self.assertNotEqual(wrong["digest"], right["digest"])

    def test_so_is_one_that_only_the_commit_handler_sees(self):
        words = [*planted("late_trail"), *STORM, LATE]
        self.fails(words, "different values for commit", "state rare is 7")
        wrong, right = (self.record(*words, each) for each in ("--verify=off", "--mode=css"))
        self.assertEqual(wrong["digest"], right["digest"])

    def test_so_is_late_hidden_state_under_copying(self):
        self.fails([*planted("late_counter"), *STORM, LATE, "--mode=css"], "Planted::hidden")

    def test_so_is_a_mistake_that_only_running_ahead_meets(self):
        words = [*planted("early_field"), *STORM, "--end=150", "--warmup=0"]
        right = self.record(*words, "--mode=css")["digest"]
        storms = [[*words, f"--schedule-seed={seed}"] for seed in range(4)]
        wrong = [each for each in storms if self.record(*each, "--verify=off")["digest"] != right]
        self.fails(wrong[0], "out of order", "state rare is")

    def test_an_error_that_a_wrong_reverse_caused_is_traced_to_it(self):
        self.fails([*planted("late_throw"), *STORM, LATE], "too many", "no such error", "rare is")

    def test_a_model_cannot_end_the_process_quietly(self):
        for fault in ("exits", "exits_at_once"):
            for procs in ("--procs=1", "--procs=2"):
                for verify in ("--verify=on", "--verify=off"):
                    words = [*planted(fault), "--counters=none", procs, verify]
                    self.fails(words, "twstudy: LP ", " at time ", "called exit(0) in forward")
        self.fails([*planted("prepare_exits"), "--counters=none"], "called exit(0)")

    def test_two_results_of_one_name_are_an_error(self):
        self.fails([*planted("twice_named"), "--counters=none"], "two results", "'served'")

    def test_a_model_with_no_lps_is_refused(self):
        self.refused(["run", *planted(), "--set=lps=0", "--counters=none"], "has no LPs")

    def test_a_pipe_is_refused_as_an_input_but_not_as_an_output(self):
        os.mkfifo(self.folder / "pipe")
        for name in ("list", "file"):
            self.refused(["run", *planted(), f"--set={name}=pipe"], name, "is a pipe")
        self.twstudy("run", *planted(), "--set=label=/dev/stdout", "--counters=none")

    def test_what_a_model_prints_appears_once_and_keeps_off_the_record(self):
        words = ["run", *planted(), "--set=label=a", "--counters=none", "--procs=2"]
        table = self.twstudy(*words).stdout
        self.assertEqual((table.count("prepared [a]"), table.count("started")), (1, 1))
        result = self.twstudy(*words, "--json")
        self.assertNotIn("prepared", result.stdout)
        self.assertEqual(result.stderr.count("prepared [a]"), 1)

    def test_whole_numbers_stay_exact(self):
        for key in (1234567890123456789, 2**64 - 1):
            record = self.record(*planted(), f"--set=key={key}", "--counters=none", "--min-time=0")
            self.assertEqual(record["config"]["params"]["key"], key)
            self.assertEqual(record["results"]["key"], key)
        self.refused(["run", *planted(), f"--set=key={2**64}"], f"0 to {2**64 - 1}")


class Sweeps(Case):
    def sweep(self, entry, status=0, repeat=1):
        entry = {"model": str(PLANTED), "counters": "none", "min-time": 0, **entry}
        study = self.study({"repeat": repeat, "runs": entry})
        return self.twstudy("sweep", study, "--out=out.jsonl", status=status)

    def test_a_wrong_run_is_recorded_as_failed(self):
        fault = int(planted("late_field")[-1].rpartition("=")[2])
        storm = {"procs": 4, "schedule": "interleaved", "seed": [0, 1], "end": 15200}
        self.sweep({**storm, "mode": ["css", "rc"], "params": {"fault": fault}}, status=1)
        for record in self.lines():
            if record["config"]["mode"] == "rc":
                self.assertNotIn("results", record)
                self.assertIn("state rare is", record["failed"])
            else:
                self.assertTrue(record["verified"])

    def test_a_model_is_verified_once_for_each_seed(self):
        log = self.folder / "starts"
        entry = {"procs": 2, "seed": [0, 1], "params": {"starts": str(log.with_suffix(""))}}
        result = self.sweep({**entry, "schedule": "interleaved", "mapping": "blocks"}, repeat=3)
        self.assertEqual([record["verified"] for record in self.lines()], [True] * 6)
        starts = log.with_suffix(".log").read_text().split()
        by_process = [starts.count(pid) for pid in dict.fromkeys(starts)]
        repeated = result.stderr.count("so it is repeated")
        self.assertEqual(len(by_process), 6 + repeated)
        # The check starts the model twice, and the reference once.
        self.assertEqual(set(by_process), {1, 4})
        self.assertIn(by_process.count(4), range(2, 3 + repeated))

    def test_whole_numbers_and_listed_texts_stay_as_they_are(self):
        keys, labels = [2**64 - 2, 2**64 - 1], ["north, east", "1..3", " pad "]
        self.sweep({"params": {"key": [f"{keys[0]}..{keys[1]}"], "label": labels}})
        lines = self.lines()
        found = [(each["results"]["schema"], each["config"]["params"]["label"]) for each in lines]
        self.assertEqual(sorted(found), sorted((key, label) for key in keys for label in labels))
