import json
import os
import signal
import subprocess
import sys

from support import SANITIZED, SMALL, Case

QUICK = ["calibrate", "--seconds=0.1"]


class Calibrate(Case):
    def test_the_file_describes_a_plausible_machine_and_gives_the_same_rate_each_time(self):
        self.assertIn("--machine m.json", self.twstudy(*QUICK, "--out=m.json").stderr)
        machine = json.loads((self.folder / "m.json").read_text())
        first, second = (self.record(*SMALL, "--procs=2", "--machine=m.json") for _ in range(2))
        self.assertEqual(first["counters"], second["counters"])
        self.assertEqual(first["counters"]["machine"], machine)
        self.assertEqual(machine["l1d"]["bytes"], first["host"]["caches"]["l1d"]["bytes"])
        self.assertGreater(first["counters"]["modelled_pass"]["event_rate"], 0)
        self.assertNotIn("calibrate", " ".join(machine["assumptions"]))
        if not SANITIZED and not machine["noisy"]:
            last = machine["l3"] or machine["l2"]
            self.assertLess(machine["l1d"]["miss_cycles"], last["miss_cycles"])
            self.assertLess(machine["l1d"]["line_cycles"], last["line_cycles"])

    def test_a_machine_that_is_busy_is_called_noisy_in_the_file_and_on_its_rates(self):
        cpu = {min(os.sched_getaffinity(0))}
        on_one_cpu = {"preexec_fn": lambda: os.sched_setaffinity(0, cpu)}
        with subprocess.Popen([sys.executable, "-c", "while True: pass"], **on_one_cpu) as rival:
            try:
                result = self.twstudy(*QUICK, "--out=-", **on_one_cpu)
            finally:
                rival.kill()
        self.assertIn("too noisy to trust", result.stderr)
        self.assertIn("only one core could be used", result.stdout)
        machine = self.study(result.stdout, "m.json")
        table = self.twstudy("run", *SMALL, "--details", "--machine", machine).stdout
        self.assertIn("modelled (noisy calibration)", table)

    def test_bad_input_is_refused_before_anything_is_measured(self):
        study = self.study({"runs": {"model": "pcs"}})
        self.refused(["calibrate"], "--out MACHINE.json")
        self.refused(["calibrate", "--out", study], "--force")
        self.refused(["calibrate", "--out=absent/m.json"], "cannot write")
        self.refused(["calibrate", "--out=m.json", "--seconds=nan"], "--seconds", "0.1 to 3600")
        self.assertEqual(self.files(), [study])

    def test_an_interrupt_leaves_the_old_file(self):
        (self.folder / "m.json").write_text('{"l1d": "old"}')
        forced = ["--seconds=1000", "--force"]
        process = self.start("calibrate", "--out=m.json", *forced, stderr=subprocess.PIPE)
        self.assertIn(b"measuring", process.stderr.readline())
        process.send_signal(signal.SIGINT)
        self.assertEqual(process.wait(100), 130)
        self.assertEqual((self.folder / "m.json").read_text(), '{"l1d": "old"}')
