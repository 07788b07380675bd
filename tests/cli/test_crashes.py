"""Handlers that crash, never end, need a deep stack, or ask for delays that are too small."""

import resource
import signal
import subprocess

from support import Case, planted

STORM = ["--mode=css", "--procs=8", "--schedule=interleaved", "--counters=none"]
AHEAD = r"^twstudy: LP \d at time 1\d\d\.\d+ crashed in forward, with "


def stack_limit(size):
    hard = resource.getrlimit(resource.RLIMIT_STACK)[1]
    return lambda: resource.setrlimit(resource.RLIMIT_STACK, (size, hard))


class Crashes(Case):
    def error(self, *words):
        return self.twstudy(*words, status=1).stderr

    def test_one_in_an_event_that_ran_ahead_says_where_and_that_it_had_not_committed(self):
        for fault, cause in (
            ("early_abort", "an abort"),
            ("early_bad_pointer", "a segmentation fault"),
            ("early_arithmetic", "an arithmetic error"),
        ):
            self.twstudy("run", *planted(fault), "--mode=seq", "--counters=none")
            expected = f"{AHEAD}{cause}.* had not committed"
            for kernel in ("tuned", "classic"):
                error = self.error("run", *planted(fault), *STORM, f"--kernel={kernel}")
                self.assertRegex(error, expected)
        self.assertRegex(self.error("check", *planted("early_abort")), AHEAD)

    def test_one_in_any_handler_names_that_handler(self):
        for fault, words, place in (
            ("init_crashes", ["run", "--mode=seq"], "LP 5 at time 0 crashed in init"),
            ("init_crashes", ["run", "--procs=2"], "LP 5 at time 0 crashed in init"),
            ("init_crashes", ["check"], "LP 5 at time 0 crashed in init"),
            ("reverse_crashes", ["run", *STORM[1:3]], "crashed while its event was undone"),
            ("reverse_crashes", ["check"], "crashed while its event was undone"),
            ("commit_crashes", ["run", "--procs=2"], "crashed in commit"),
            ("full_stack", ["run", "--mode=seq"], "or a full stack"),
        ):
            counters = ["--counters=none"] * (words[0] == "run")
            error = self.error(*words, *planted(fault), *counters)
            self.assertIn(place, error)
            self.assertNotIn("committed", error)

    def test_an_endless_loop_gets_a_warning_and_a_signal_from_outside_is_no_crash(self):
        options = {"stderr": subprocess.PIPE, "text": True}
        options["preexec_fn"] = lambda: resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        process = self.start("run", *planted("early_loop"), *STORM, **options)
        warning = r"warning: LP \d at time 1\d\d\.\d+ has spent over 5 s in forward.* not committed"
        self.assertRegex(process.stderr.readline(), warning)
        process.send_signal(signal.SIGABRT)
        self.assertEqual(process.wait(), -signal.SIGABRT)

    def test_every_thread_has_room_for_five_mebibytes_of_locals(self):
        words = [*planted("deep_stack"), "--mode=css", "--procs=2", "--end=5", "--counters=none"]
        hard = resource.getrlimit(resource.RLIMIT_STACK)[1]
        for size in (1 << 20, hard):
            self.record(*words, preexec_fn=stack_limit(size))


class LostDelays(Case):
    def test_they_get_a_warning(self):
        for run in (["--mode=seq"], ["--procs=2"], ["--kernel=classic", "--procs=2"]):
            for fault, count in (("none", 0), ("tiny_delay", 1)):
                warnings = self.record(*planted(fault), *run, "--counters=none")["warnings"]
                lost = [each for each in warnings if "lost to rounding" in each]
                self.assertEqual(len(lost), count)
                for each in lost:
                    self.assertIn("a delay of 1e-20 from LP 0 at time 99.49", each)

    def test_a_chain_of_them_is_not_blamed_on_zero_delays(self):
        words = ["run", *planted("tiny_delays_forever"), "--counters=none", "--mode=css"]
        self.refused(words, "its delay of 1e-20 was lost to rounding", status=1)
