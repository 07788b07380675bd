import json
import os
import pty
import re
import resource
import select
import signal
import subprocess

from support import SMALL, Case

QUICK = ["run", *SMALL, "--counters", "none"]
ENDLESS = ["run", "--model", "phold", "--end", "1e12", "--counters", "none"]


class Output(Case):
    def test_out_holds_the_record(self):
        printed = self.twstudy(*QUICK, "--json", "--out", "a b.json").stdout
        self.assertEqual((self.folder / "a b.json").read_text(), printed)
        self.assertEqual(self.files(), ["a b.json"])

    def test_out_keeps_a_link_and_the_permissions(self):
        target = self.folder / "target"
        target.write_text("old")
        target.chmod(0o600)
        (self.folder / "link").symlink_to("target")
        self.twstudy(*QUICK, "--out", "link", "--force")
        self.assertTrue((self.folder / "link").is_symlink())
        self.assertEqual(json.loads(target.read_text())["schema"], 1)
        self.assertEqual(target.stat().st_mode & 0o777, 0o600)

    def test_an_unwritable_path_is_refused_before_the_run(self):
        (self.folder / "loop").symlink_to("loop")
        for path in ("missing/out.json", ".", "", "loop", "x" * 300):
            self.refused([*ENDLESS, "--out", path], "cannot write")
        self.assertEqual(self.files(), ["loop"])

    def test_a_failed_write_loses_nothing(self):
        (self.folder / "out").write_text("old")
        result = self.twstudy(
            *QUICK,
            "--out",
            "out",
            "--force",
            status=1,
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (1100, 1100))
        )
        self.assertEqual(json.loads(result.stdout)["schema"], 1)
        self.assertEqual((self.folder / "out").read_text(), "old")
        self.assertEqual(self.files(), ["out"])

    def test_a_run_that_is_mostly_undone_says_what_to_try(self):
        tight = [
            "--model=phold",
            "--set=lps=64",
            "--set=population=2",
            "--set=remote=1",
            "--set=lookahead=0",
        ]
        tight += ["--end=100", "--procs=64", "--schedule=interleaved", "--counters=none"]
        warning = self.record(*tight)["warnings"][-1]
        advice = re.search(r"% of the work was rolled back; try .*(--history-limit \d+)", warning)
        self.assertNotIn("rolled back", str(self.record(*tight, *advice[1].split())["warnings"]))

    def test_a_pipe_gets_no_progress(self):
        lines = self.twstudy(*QUICK).stderr.splitlines()
        self.assertEqual([line for line in lines if not line.startswith("twstudy: warning: ")], [])

    def test_a_terminal_shows_progress_and_a_signal_stops_the_run(self):
        (self.folder / "out").write_text("old")
        for number, more in (
            (signal.SIGINT, ["--procs", 2]),
            (signal.SIGINT, ["--mode", "seq"]),
            (signal.SIGTERM, ["--procs", 3, "--schedule", "interleaved"]),
        ):
            reader, terminal = pty.openpty()
            self.addCleanup(os.close, reader)
            self.addCleanup(os.close, terminal)
            process = self.start(
                *ENDLESS,
                *more,
                "--out",
                "out",
                "--force",
                stderr=terminal,
                stdout=subprocess.PIPE,
                env={**os.environ, "TERM": "xterm"}
            )
            self.wait_for(reader, b"simulating: 0%")
            process.send_signal(number)
            self.wait_for(reader, b"\r\033[Ktwstudy: interrupted")
            self.assertEqual(process.wait(60), 128 + number)
            self.assertEqual(process.stdout.read(), b"")
        self.assertEqual((self.folder / "out").read_text(), "old")
        self.assertEqual(self.files(), ["out"])

    def wait_for(self, reader, text):
        seen = b""
        while text not in seen:
            self.assertTrue(select.select([reader], [], [], 60)[0], seen)
            seen += os.read(reader, 4096)
