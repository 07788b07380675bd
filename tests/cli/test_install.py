"""An installation that has been moved, used as someone with their own model would use it."""

import json
import os
import re
import shutil
import subprocess
import tempfile
import unittest
from pathlib import Path

from support import BUILD, ROOT, SANITIZED, Case

CMAKE = os.environ.get("TWSTUDY_CMAKE", "cmake")
NINJA = "-G Ninja" if shutil.which("ninja") else ""
QUICKLY = "-DCMAKE_BUILD_TYPE=Unoptimised"  # the tutorial is built as users build it
CONDA = os.environ.get("CONDA_PREFIX", "")  # it may lie in the checkout
HAS_RCC = (BUILD / "bin/rcc").exists()


def output_of(*command, cwd=None, env=None):
    result = subprocess.run(
        list(map(str, command)), capture_output=True, text=True, cwd=cwd, env=env, timeout=800
    )
    assert result.returncode == 0, result.stdout[-3000:] + result.stderr[-3000:]
    return result.stdout


@unittest.skipIf(SANITIZED, "users install the plain build")
class Installed(Case):
    @classmethod
    def setUpClass(cls):
        folder = tempfile.TemporaryDirectory()
        cls.addClassCleanup(folder.cleanup)
        output_of(CMAKE, "--install", BUILD, "--prefix", f"{folder.name}/first")
        cls.prefix = Path(folder.name, "first").rename(Path(folder.name, "moved here"))
        cls.installed = sorted(cls.prefix.rglob("*"))

    def tearDown(self):
        self.assertEqual(sorted(self.prefix.rglob("*")), self.installed, "it may be read-only")

    def shell(self, script, prefix=None):
        path = [
            (prefix or self.prefix) / "bin",
            Path(shutil.which(CMAKE)).parent,
            os.environ["PATH"],
        ]
        env = {**os.environ, "PATH": ":".join(map(str, path)), "CMAKE_BUILD_PARALLEL_LEVEL": "2"}
        env["XDG_CACHE_HOME"] = str(self.folder / "cache")
        env["CXX"] = os.environ.get("TWSTUDY_CXX", "c++")
        return output_of("bash", "-ec", script, cwd=self.folder, env=env)

    def stands_alone(self, prefix):
        for file in prefix.rglob("*"):
            self.assertFalse(file.is_symlink(), file)
            if file.is_file():
                content = file.read_bytes().replace(CONDA.encode(), b"")
                for folder in (ROOT, BUILD):
                    self.assertFalse(f"{folder}/".encode() in content, file)
        self.shell(
            """twstudy run --model pcs --set grid=6 --end 500 --machine origin2000
            twstudy sweep quick --dry-run
            twstudy sweep --model phold --end 2 --mode css,rc --repeat 1 --counters none --out r
            twstudy report r --out r.html""",
            prefix,
        )
        self.assertIn("<img", (self.folder / "r.html").read_text())

    def test_it_needs_neither_the_checkout_nor_the_build(self):
        self.stands_alone(self.prefix)

    @unittest.skipUnless(shutil.which("dpkg-shlibdeps") and not CONDA, "not Debian's libraries")
    def test_so_does_the_debian_package_which_names_what_it_needs(self):
        cpack = Path(shutil.which(CMAKE)).with_name("cpack")
        output_of(cpack, "--config", BUILD / "CPackConfig.cmake", "-B", self.folder)
        (package,) = self.folder.glob("twstudy_*.deb")
        needs = output_of("dpkg-deb", "--field", package, "Depends")
        for name in (
            "libpapi",
            "libhwloc",
            "libelf",
            "libdw",
            "matplotlib",
            "scipy",
            "g++",
            *["libclang-cpp"] * HAS_RCC,
        ):
            self.assertIn(name, needs)
        output_of("dpkg-deb", "--extract", package, self.folder / "root")
        programs = sorted(os.listdir(self.folder / "root/usr/bin"))
        self.assertEqual(programs, ["twstudy", *["twstudy-rcc"] * HAS_RCC])
        self.stands_alone(self.folder / "root/usr")

    def test_each_command_has_a_man_page_with_its_options(self):
        for command, option in (("run", "warmup"), ("table", "baseline"), ("doctor", "json")):
            page = (self.prefix / f"share/man/man1/twstudy-{command}.1").read_text()
            self.assertRegex(page, rf"^\.TH TWSTUDY-{command.upper()} 1\n\.SH NAME\n")
            self.assertIn(f"\\-\\-{option}", page)
        self.assertIn("sweep", (self.prefix / "share/man/man1/twstudy.1").read_text())

    def test_completion_knows_commands_options_and_values(self):
        def completes(*words):
            return self.shell(
                f"""set +e; source '{self.prefix}/share/bash-completion/completions/twstudy'
                COMP_WORDS=(twstudy {" ".join(words)}) COMP_CWORD={len(words)}
                _twstudy twstudy "${{COMP_WORDS[-1]}}" "${{COMP_WORDS[-2]}}"
                echo "${{COMPREPLY[@]}}" """
            ).split()

        self.assertEqual(completes("ch"), ["check"])
        self.assertEqual(completes("run", "--pr"), ["--prefetch", "--procs", "--profile"])
        self.assertEqual(completes("plot", "--lo"), ["--log"])
        self.assertEqual(completes("run", "--mode", "r"), ["rc", "rcc"])
        self.assertEqual(completes("run", "--model", "=", "a"), ["atm"])

    @unittest.skipUnless(HAS_RCC, "built without rcc")
    def test_the_example_gives_its_closed_form_answer_and_one_trace_in_every_mode(self):
        shutil.copytree(
            self.prefix / "share/twstudy/examples/queues", self.folder, dirs_exist_ok=True
        )
        self.shell(f"cmake -S . -B build {NINJA} {QUICKLY} && cmake --build build")
        self.assertNotIn("Running rcc", self.shell("cmake --build build"))
        run = "twstudy run --model build/queues.so --json --min-time 0 "
        results = json.loads(self.shell(run + "--procs 2 --counters none"))["results"]
        self.assertAlmostEqual(results["expected_jobs"], 1.5)
        self.assertAlmostEqual(results["mean_jobs"], 1.5, delta=0.03)

        traces = set()
        storm = "--procs 3 --schedule interleaved --counters model"
        for mode in ("seq", "none", *(f"{each} {storm}" for each in "css pss iss rc rcc".split())):
            record = json.loads(
                self.shell(f"{run} --set trace=1 stations=9 --end 500 --mode {mode}")
            )
            lines = (self.folder / "departures.csv").read_text().splitlines()
            self.assertEqual(len(lines), record["results"]["departures"])
            traces.add(tuple(sorted(lines, key=lambda line: line.split(",")[0])))
        self.assertEqual(len(traces), 1)
        built = "--model build/queues.so"
        self.shell(f"twstudy check {built} --limit 20000")
        self.assertEqual(self.shell(f"twstudy sweep study.json {built} --dry-run").count(".so"), 6)

    def test_cmake_builds_a_ross_program(self):
        self.study(
            f"""cmake_minimum_required(VERSION 3.20)
            project(mine LANGUAGES C CXX)
            find_package(twstudy REQUIRED)
            twstudy_add_program(relay {ROOT}/tests/programs/relay.c)
            """,
            "CMakeLists.txt",
        )
        printed = self.shell(
            f"""cmake -S . -B build {NINJA} {QUICKLY} && cmake --build build
            twstudy run --model build/relay.so --mode iss --undo-share 0.2 --counters model"""
        )
        self.assertIn("RELAY 2233e647e35f385c passes 0 commits 5329", printed)

    @unittest.skipUnless(HAS_RCC, "built without rcc")
    def test_the_tutorial_leads_to_a_plot(self):
        page = (self.prefix / "share/doc/twstudy/docs/tutorial.md").read_text()
        before_reverse = page.split("## A reverse handler")[0]
        for kind, text in re.findall(r"```(\w+)\n(.*?)```", before_reverse, re.S):
            if kind == "sh":
                self.shell(text.replace("advise rumour.hpp", "advise rumour.hpp --budget 10"))
            else:
                self.study(text, "rumour.hpp")
        self.assertIn("rcc", (self.folder / "rumour.svg").read_text())
        for name in ("rumour.jsonl", "rumour-advice/results.jsonl"):  # or they are not compared
            self.assertEqual(len({each["build"]["flags"] for each in self.lines(name)}), 1)
        run = "twstudy run --model rumour.hpp --counters none --json "
        self.assertIn("no reverse handler", self.shell(f"! {run} --mode rc 2>&1"))
        record = json.loads(self.shell(run))
        self.assertEqual((record["config"]["mode"], record["verified"]), ("rcc", True))
        self.assertIn("-O3", record["build"]["flags"].split())
        self.assertNotIn("unoptimised", record["window"]["flags"])

    def test_fetch_content_builds_a_model_from_a_git_url(self):
        """The programs are left out, since they take minutes."""
        origin = self.folder / "origin"
        ignored = shutil.ignore_patterns(".*", "build", "build-*", "__pycache__")
        shutil.copytree(ROOT, origin, ignore=ignored)
        git = "git -C origin -c user.name=test -c user.email= -c commit.gpgsign=false"
        self.shell(f"{git} init && {git} add . && {git} commit -m all && {git} tag wanted")
        self.study(
            f"""cmake_minimum_required(VERSION 3.20)
            project(mine LANGUAGES CXX)
            include(FetchContent)
            FetchContent_Declare(twstudy GIT_REPOSITORY file://{origin} GIT_TAG wanted)
            FetchContent_MakeAvailable(twstudy)
            twstudy_add_model(mine origin/sim/models/phold.hpp NO_RCC)
            """,
            "CMakeLists.txt",
        )
        configure = f"cmake -S . -B build {QUICKLY} -DCMAKE_CXX_FLAGS="  # conda's have -O2
        self.shell(f"{configure} && cmake --build build --target mine")
        run = ["--end=5", "--counters=model"]
        mine, ours = (self.record("--model", m, *run) for m in ("build/mine.so", "phold"))
        self.assertEqual(mine["digest"], ours["digest"])
        for record, is_slow in ((mine, True), (ours, False)):
            flags = record["build"]["flags"]
            self.assertEqual(("-O" not in flags, "$<" in flags), (is_slow, False))
            self.assertEqual("unoptimised" in record["window"]["flags"], is_slow)
        self.assertIn("unoptimised", mine["counters"]["metrics"]["l1d_misses"]["flags"])
