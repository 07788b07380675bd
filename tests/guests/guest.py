"""Boots a QEMU guest with no network and no disk, and runs commands in it."""

import base64
import json
import re
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[2]
GUESTS = ROOT / "build-guests"

INIT = """#!/bin/busybox sh
/bin/busybox --install -s /bin
export PATH=/bin:/opt/bin LD_LIBRARY_PATH=/lib
mount -t proc proc /proc; mount -t sysfs sysfs /sys; mount -t devtmpfs dev /dev
mount -t cgroup2 cgroup2 /sys/fs/cgroup
echo the guest is up
for case in /cases/*; do
  timeout -s KILL 60 sh $case >/out 2>/errors
  echo "@@ $? <$(base64 -w0 /out)> <$(base64 -w0 /errors)>"
done
poweroff -f
"""


class Result(NamedTuple):
    status: int
    output: str
    errors: str

    @property
    def json(self):
        assert self.output.startswith("{"), self.errors
        return json.loads(self.output)


def on_host(words):
    command = [ROOT / "build/bin/twstudy", "run", "--json", "--counters=none", *words.split()]
    return json.loads(subprocess.run(command, capture_output=True, check=True).stdout)


def copy_libraries(program, system, into):
    listing = subprocess.run(["readelf", "-dl", program], capture_output=True, text=True).stdout
    for name in re.findall(r"(?:Shared library: \[|interpreter: )(\S+)\]", listing):
        target = into / name.lstrip("/") if "/" in name else into / "lib" / name
        if not target.exists():
            found = next(path for each in system if (path := each / target.name).exists())
            target.parent.mkdir(exist_ok=True)
            shutil.copy(found, target)
            copy_libraries(target, system, into)


def boot(architecture, build, libraries, qemu, commands):
    """The Result of each shell command, by its key. They run in order, as root."""
    packages = GUESTS / architecture / "root"
    with tempfile.TemporaryDirectory() as folder:
        files = Path(folder) / "files"
        for name in ("bin", "cases", "dev", "opt/bin", "proc", "sys"):
            (files / name).mkdir(parents=True)
        shutil.copy(packages / "bin/busybox", files / "bin")
        shutil.copy(build / "bin/twstudy", files / "opt/bin")
        shutil.copytree(build / "lib/twstudy", files / "opt/lib/twstudy")
        shutil.copytree(build / "share/twstudy/machines", files / "opt/share/twstudy/machines")
        for program in (files / "opt/bin/twstudy", *files.glob("opt/lib/**/*.so")):
            copy_libraries(program, libraries, files)
        for number, command in enumerate(commands.values()):
            (files / f"cases/{number:03}").write_text(command)
        (files / "init").write_text(INIT)
        (files / "init").chmod(0o755)
        subprocess.run(
            "find . | cpio --quiet -o -H newc >../image", shell=True, cwd=files, check=True
        )

        console = "ttyAMA0" if architecture == "arm64" else "ttyS0"
        options = f"{qemu} -m 2G -nic none -display none -monitor none -serial stdio -no-reboot"
        printed = subprocess.run(
            [*options.split(), "-kernel", next(packages.glob("boot/vmlinuz-*"))]
            + ["-initrd", f"{folder}/image", "-append", f"console={console} loglevel=0 panic=-1"],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=600,
        )
    found = re.findall(r"@@ (\d+) <(\S*)> <(\S*)>", printed.stdout)
    assert len(found) == len(commands), printed.stdout[-2000:] + printed.stderr
    return {
        key: Result(int(status), *(base64.b64decode(text).decode() for text in texts))
        for key, (status, *texts) in zip(commands, found)
    }


def arm64(commands):
    """Two Neoverse N1 cores. The PMU counts instructions and cycles, and reads 0 for all else."""
    root = GUESTS / "arm64/root"
    return boot(
        "arm64",
        GUESTS / "arm64/build",
        [root / "lib/aarch64-linux-gnu", root / "usr/lib/aarch64-linux-gnu"],
        "qemu-system-aarch64 -M virt -cpu neoverse-n1 -smp 2 -icount shift=0,sleep=off",
        commands,
    )


def numa(commands):
    """Four NUMA nodes of two cores with two threads each. CPU n is on node n // 4."""
    nodes = " ".join(
        f"-object memory-backend-ram,id=m{n},size=512M "
        f"-numa node,memdev=m{n},cpus={4 * n}-{4 * n + 3}"
        for n in range(4)
    )
    return boot(
        "amd64",
        ROOT / "build",
        [Path("/lib/x86_64-linux-gnu")],
        f"qemu-system-x86_64 -cpu Nehalem -smp 16,sockets=4,cores=2,threads=2 {nodes}",
        commands,
    )
