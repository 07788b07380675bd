"""Against a real Slurm, whose daemons listen on loopback only."""

import getpass
import os
import shutil
import socket
import subprocess
import unittest

from support import NASTY, TINY, Case

PATH = os.environ["PATH"] + ":/usr/sbin"
CPUS = len(os.sched_getaffinity(0))

CONFIG = """ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
AuthType=auth/none
CredType=cred/none
ProctrackType=proctrack/linuxproc
TaskPlugin=task/affinity
SelectType=select/cons_tres
SelectTypeParameters=CR_Core
SchedulerParameters=batch_sched_delay=0,sched_interval=1
MpiDefault=none
MailProg=/bin/true
SlurmUser={user}
SlurmdUser={user}
StateSaveLocation={folder}
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
NodeName=node NodeHostname={host} NodeAddr=127.0.0.1 {hardware}
PartitionName=main Nodes=node Default=YES State=UP
PartitionName=narrow Nodes=node MaxCPUsPerNode={threads} State=UP
"""


def free_ports():
    with socket.socket() as first, socket.socket() as second:
        for each in (first, second):
            each.bind(("127.0.0.1", 0))
        return first.getsockname()[1], second.getsockname()[1]


def resolves_to_loopback():
    """The daemons listen on the address of the host's name."""
    try:
        return socket.gethostbyname(socket.gethostname()).startswith("127.")
    except OSError:
        return False


class Script(Case):
    def stand_in(self, name, script):
        (self.folder / name).write_text(f"#!/bin/sh\n{script}\n")
        (self.folder / name).chmod(0o755)

    def test_asks_for_a_core_for_each_pe_or_as_many_as_slurm_would_give(self):
        self.stand_in(
            "sbatch",
            """[ "$1" = --test-only ] || exit 1
            [ "$2" = -pbig ] && most=61 || most=14
            while read -r line; do
              case $line in *cpus-per-task*) exit $((${line#*=} > most));; esac
            done""",
        )
        for procs, options, cpus in (("1..8", [], 8), ("1,64", [], 14), ("256", ["-pbig"], 61)):
            sweep = ["sweep", "--model=pcs", f"--procs={procs}", "--out=o", "--slurm", "--dry-run"]
            result = self.twstudy(*sweep, "--", *options, env={"PATH": str(self.folder)})
            self.assertIn("\n#SBATCH --exclusive\n", result.stdout)
            self.assertIn(f"#SBATCH --cpus-per-task={cpus}\n", result.stdout)
            self.assertEqual("oversubscribed" in result.stderr, cpus != 8)

    def test_has_a_task_for_each_figure_at_most(self):
        sweep = ["sweep", "paper", "--out=o", "--slurm", "--dry-run"]
        for more, tasks in (([], 3), (["--tasks=2"], 2), (["--tasks=8"], 3)):
            result = self.twstudy(*sweep, *more, env={"PATH": str(self.folder)})
            self.assertIn(f"#SBATCH --array=1-{tasks}\n", result.stdout)
            self.assertEqual("only 3 of 8 shards" in result.stderr, more == ["--tasks=8"])

    def test_without_slurm(self):
        result = self.twstudy(
            "sweep", "quick", "--out", "o", "--slurm", status=1, env={"PATH": str(self.folder)}
        )
        self.assertIn("cannot run sbatch", result.stderr)


@unittest.skipUnless(
    all(shutil.which(name, path=PATH) for name in ("slurmctld", "slurmd", "sbatch")),
    "needs the packages slurmctld, slurmd and slurm-client",
)
class Cluster(Case):
    def setUp(self):
        super().setUp()
        if not resolves_to_loopback():
            self.skipTest("this host's name does not resolve to loopback")
        state = self.folder / "slurm"
        (state / "spool").mkdir(parents=True)
        self.env = {"SLURM_CONF": str(state / "slurm.conf"), "PATH": PATH}
        hardware = self.slurm("slurmd", "-C").splitlines()[0].split()[1:6]
        (state / "slurm.conf").write_text(
            CONFIG.format(
                host=socket.gethostname().split(".")[0],
                ports=free_ports(),
                user=getpass.getuser(),
                folder=state,
                hardware=" ".join(hardware),
                threads=hardware[-1].split("=")[1],
            )
        )
        for command in (["slurmctld", "-D"], ["slurmd", "-D", "-N", "node"]):
            daemon = subprocess.Popen(
                command,
                env={**os.environ, **self.env},
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
            )
            self.addCleanup(daemon.wait)
            self.addCleanup(daemon.terminate)
        self.wait_until(lambda: "idle\n" == self.slurm("sinfo", "-h", "-o", "%T", "-p", "main"))

    def slurm(self, *command):
        return subprocess.run(
            command, env={**os.environ, **self.env}, capture_output=True, text=True
        ).stdout

    def test_a_task_asks_for_no_more_than_its_partition_allows(self):
        sweep = ["sweep", "--model=pcs", "--procs=2", "--out=o", "--slurm", "--dry-run", "--"]
        for partition, cpus in (("main", min(2, CPUS)), ("narrow", 1)):
            script = self.twstudy(*sweep, "-p", partition, env=self.env).stdout
            self.assertIn(f"--cpus-per-task={cpus}\n", script)
            self.assertEqual("--exclusive" in script, partition == "main" or CPUS == 1)

    def test_a_job_array_runs_the_whole_study(self):
        name = NASTY.replace("/", "") + "\n#SBATCH --hold"
        grids = [{**TINY, "mode": ["css", "rc"], "procs": [1, 2], "title": n} for n in range(4)]
        study = self.study({"name": name, "repeat": 1, "runs": grids}, name + ".json")
        out = name + ".jsonl"
        sweep = ["sweep", study, "--out", out, "--slurm", "--tasks", 3, "--"]

        refusal = self.twstudy(*sweep, "--partition=none", env=self.env, status=1).stderr
        self.assertIn("invalid partition", refusal)
        self.twstudy(*sweep, "--wait", "--output=task %a.log", env=self.env)
        records = self.lines(out)
        self.assertEqual(len({(r["sweep"]["point"], r["sweep"]["repeat"]) for r in records}), 16)
        self.assertEqual(len(records), 16)
        self.assertEqual({record["sweep"]["study"] for record in records}, {name})
        self.assertEqual(
            self.files(), sorted([study, out, "slurm", "task 1.log", "task 2.log", "task 3.log"])
        )
        if CPUS >= 2:
            self.assertFalse(any(record["placement"]["oversubscribed"] for record in records))
