import resource
import unittest

from support import SANITIZED, SMALL, Case


class BadInput(Case):
    def test_unknown_names_suggest_the_nearest(self):
        self.refused(["run", "--model", "pcss"], "did you mean 'pcs'")
        self.refused(["run", *SMALL, "--mode", "csss"], "did you mean 'css'")
        self.refused(["run", *SMALL, "--set", "chanels=3"], "did you mean 'channels'")
        self.refused(["run", *SMALL, "--proc", "2"], "did you mean '--procs'")
        self.refused(["rnu"], "did you mean 'run'")

    def test_letter_case_does_not_matter(self):
        config = self.record(
            "--MODEL", "PHold", "--mode", "RC", "--set", "LPS=4", "--end", 2, "--counters", "None"
        )["config"]
        self.assertEqual(
            (config["model"], config["mode"], config["params"]["lps"]), ("phold", "rc", 4)
        )

    def test_values_out_of_range(self):
        for option, value in (
            ("--procs", 0),
            ("--procs", 1025),
            ("--procs", 1.5),
            ("--end", "nan"),
            ("--end", -1),
            ("--end", "inf"),
            ("--seed", 2**31),
            ("--period", 0),
            ("--state-bytes", 79),
            ("--memory-limit", "lots"),
            ("--gvt-interval", 0),
            ("--pin", "1-0"),
            ("--events", ","),
        ):
            self.refused(["run", "--model", "pcs", f"{option}={value}"], option, f"'{value}'")
        for value in ("NaN", "1.01", "", "half"):
            self.refused(["run", "--model", "phold", "--set", f"remote={value}"], "from 0 to 1")

    def test_values_that_do_not_go_together(self):
        for mode in ("seq", "none"):
            self.refused(["run", *SMALL, "--mode", mode, "--procs", 2], "use --procs 1")
        self.refused(["run", "--model", "phold", "--set", "lookahead=2"], "exceeds mean")
        self.refused(["run", "--model", "atm", "--set", "load=15"], "cannot offer this load")
        self.refused(["run", *SMALL, "--set", "grid=7"], "set twice")
        self.refused(["run", *SMALL, "--pin", 8000], "may not use")

    def test_something_is_missing(self):
        self.refused(["run"], "add --model")
        self.refused(["run", "--model"], "--model")
        self.refused(["run", *SMALL, "--set", "channels"], "NAME=VALUE")

    def test_control_characters_stay_on_one_line(self):
        self.refused(["run", "--model", "a\nb\033[2J"], r"a\x0ab\x1b[2J")

    def test_a_model_too_large_for_memory(self):
        self.refused(
            ["run", "--model", "pcs", "--set", "grid=40000", "portables=1000000"],
            "of memory",
            "smaller",
        )
        self.refused(["run", "--model", "pcs", "--state-bytes", "1G"], "--state-bytes")

    @unittest.skipIf(SANITIZED, "sanitizers reserve terabytes of addresses")
    def test_a_ulimit_counts_as_the_memory_there_is(self):
        def limit():
            resource.setrlimit(resource.RLIMIT_AS, (2**29, 2**29))

        self.refused(
            ["run", "--model", "pcs", "--set", "grid=1000", "--counters", "none"],
            "of memory",
            preexec_fn=limit,
        )

    def test_pending_events_over_the_memory_limit(self):
        self.refused(["run", *SMALL, "--memory-limit", "4K"], "limit of 4 KiB", status=1)
