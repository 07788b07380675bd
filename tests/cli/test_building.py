"""Models that twstudy compiles by itself, and the cache that it keeps them in."""

import json
import os
import shlex
import shutil
import signal
import subprocess
import unittest

from support import BUILD, ROOT, SANITIZED, SMALL, Case

HAS_RCC = (BUILD / "bin/rcc").exists()
MODEL = """#include <vector>
#include "twstudy/model.hpp"
#include "about.hpp"
{before}
struct M {{
  static constexpr std::string_view about = ABOUT;
  static constexpr double default_end = 20;
  struct State {{ tw::Clcg4 rng; int n; {state} }};
  struct Message {{}};
  void parameters(tw::Parameters&) {{}}
  tw::LpId lp_count() const {{ return 8; }}
  void init(State& s, tw::Context<Message>& c) const {{ s.rng = c.stream(); c.send(0, 1, {{}}); }}
  void forward(State& s, const Message&, tw::Context<Message>& lp) const {{
    ++s.n; {body}
    const tw::LpId to = s.rng.below(8);
    lp.send(to, s.rng.exp(1), {{}});
  }}
  {more}
}};
TWSTUDY_MODEL(M);
"""
REVERSE = "void reverse(State& s, const Message&) const { --s.n; s.rng.undo(2); }"
MINE = ["--model=m.hpp", "--counters=none", "--min-time=0"]
STORM = ["--procs=4", "--schedule=interleaved"]


class Building(Case):
    """Its compiler notes each model that it compiles, and does not optimise."""

    def setUp(self):
        super().setUp()
        compiler = shlex.quote(os.environ.get("TWSTUDY_CXX", "c++"))
        script = f"""#!/bin/sh
        case "$*" in *entry.cpp*)
          echo "$*" >>{self.folder}/compiled
          [ ! -e {self.folder}/hook ] || . {self.folder}/hook
        esac
        exec {compiler} "$@" -O0
        """
        (BUILD / "tests/cache").mkdir(exist_ok=True)
        self.study(script, "cxx")
        (self.folder / "cxx").chmod(0o755)
        self.env = {"CXX": "./cxx", "CXXFLAGS": "", "XDG_CACHE_HOME": str(BUILD / "tests/cache")}
        self.model()

    def model(self, before="", state="", body="", more=REVERSE):
        """No earlier run of these tests has compiled it."""
        self.study(f'#define ABOUT "{self.folder.name}"\n', "about.hpp")
        self.study(MODEL.format(before=before, state=state, body=body, more=more), "m.hpp")

    def twstudy(self, *arguments, env=None, **options):
        return super().twstudy(*arguments, env={**self.env, **(env or {})}, **options)

    def compiled(self):
        """How many, since it was last asked."""
        log = self.folder / "compiled"
        count = len(log.read_text().splitlines()) if log.exists() else 0
        log.unlink(missing_ok=True)
        return count

    def about(self, **options):
        listed = self.twstudy("models", "--json", "--model=m.hpp", **options).stdout
        return json.loads(listed)[0]["about"]


class Cache(Building):
    def test_two_first_uses_at_once_agree_and_a_third_compiles_nothing(self):
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
        env = {**os.environ, **self.env}
        runs = [self.start("run", *MINE, "--json", env=env, **options) for _ in range(2)]
        records = [json.load(run.stdout) for run in runs]
        self.assertIn(self.compiled(), (1, 2))
        (self.folder / "moved").mkdir()
        for name in ("m.hpp", "about.hpp", "cxx"):
            (self.folder / name).rename(self.folder / "moved" / name)
        records.append(self.record(*MINE, *STORM, cwd=self.folder / "moved"))
        self.assertEqual(self.compiled(), 0)
        self.assertEqual(len({(each["digest"], each["model_hash"]) for each in records}), 1)
        self.assertEqual((records[2]["config"]["mode"], records[2]["verified"]), ("rc", True))

    def test_a_mistake_does_not_wait_for_the_compiler(self):
        self.refused(["run", *MINE, "--procs=0"], "--procs")
        self.refused(["sweep", *MINE, "--mode=css,cs", "--out=o"], "did you mean 'css'")
        self.refused(["run", "--model=absent.hpp"], "cannot read the model 'absent.hpp'")
        self.refused(["run", *MINE], "CXX", status=1, env={"CXX": "./absent"})
        self.refused(["build", "m.hpp", "-o", "m.hpp"], ".so")
        self.refused(["build", "m.hpp", "-o", self.study("mine", "m.so")], "--force")
        self.assertEqual(self.compiled(), 0)

    def test_an_interrupted_compiler_leaves_nothing(self):
        self.study(f"echo $$ >{self.folder}/pid; sleep 600", "hook")
        env = {**os.environ, **self.env, "XDG_CACHE_HOME": str(self.folder)}
        run = self.start("run", *MINE, env=env, stderr=subprocess.DEVNULL)
        self.wait_until((self.folder / "pid").exists)
        run.send_signal(signal.SIGTERM)
        self.assertEqual(run.wait(), 128 + signal.SIGTERM)
        self.assertEqual([f for f in (self.folder / "twstudy").rglob("*") if f.is_file()], [])


@unittest.skipIf(SANITIZED, "the compiler does the work")
class Changes(Building):
    def test_a_changed_include_or_flag_is_compiled_again(self):
        name = self.about()
        (self.folder / "first").mkdir()
        text = '#include <which.hpp>\n#define ABOUT WHICH "%s"' % name
        self.study(text, "about.hpp")
        self.study('#define WHICH "second"', "which.hpp")
        flags = {"CXXFLAGS": "-Ifirst -I."}
        self.assertEqual(self.about(env=flags), "second" + name)
        self.study('#define WHICH "first"', "first/which.hpp")  # no file that was read has changed
        self.assertEqual(self.about(env=flags), "first" + name)
        self.assertEqual(self.compiled(), 3)
        self.study("exit 1", "hook")
        self.about(env=flags)
        self.twstudy("models", "--model=m.hpp", status=2, env={"CXXFLAGS": "-Ifirst -I. -fwrapv"})

    def test_an_edit_during_the_compilation_is_never_kept(self):
        name = self.folder.name
        self.study("""echo '#define ABOUT "later"' >about.hpp; rm hook""", "hook")
        self.assertIn("was changed", self.twstudy("models", "--model=m.hpp", status=2).stderr)
        self.model()
        self.assertEqual(self.about(), name)

    def test_an_error_is_shown_once(self):
        self.model(body="undeclared();")
        error = self.twstudy("sweep", *MINE, "--mode=css,rc", "--out=o", status=2).stderr
        self.assertEqual(error.count("error: "), 1, error)
        self.assertRegex(error, r"(?s)m\.hpp:14:.*undeclared.*does not compile")

    def test_a_sweep_compiles_all_before_its_first_run(self):
        sweep = ["sweep", "--model=m.hpp", "--mode=css", "--repeat=2", "--counters=model"]
        log = self.twstudy(*sweep, "--min-time=0", "--time-limit=3", "--out=out.jsonl").stderr
        self.assertNotIn("compiling", log.split("run 1 of")[1])
        self.assertEqual(self.compiled(), 2)
        self.assertGreater(self.lines()[0]["counters"]["metrics"]["l1d_misses"]["total"], 0)


@unittest.skipIf(SANITIZED or not HAS_RCC, "the compiler and rcc do the work")
class Kinds(Building):
    def test_a_model_that_rcc_refuses_runs_in_pss_with_its_union_and_its_private_container(self):
        before = """class Log { std::vector<int> all; public: void add() { all.push_back(1); } };
            union Either { char small; long large; };
            #if __has_attribute(uninitialized)
            [[gnu::noinline]] inline Either made() { Either e; e.small = 1; return e; }
            #else  // GCC 11 cannot make locals start as zeros
            inline Either made() { return {.large = 1}; }
            #endif
            inline void (*const hidden)(int&) = [](int& n) { ++n; };"""
        body = "s.log.add(); s.either = made(); hidden(s.n);"
        self.model(before, "Log log; Either either;", body, more="")
        result = self.twstudy("run", *MINE, *STORM, "--json")
        self.assertIn("through a pointer", result.stderr)
        record = json.loads(result.stdout)
        self.assertEqual((record["config"]["mode"], record["verified"]), ("pss", True))
        zeroes = not record["build"]["compiler"].startswith("GNU 11.")
        self.assertEqual("-fno-elide-constructors" in record["build"]["flags"], zeroes)
        self.refused(["run", *MINE, "--mode=rcc"], "rcc refuses", "--mode css")

    def test_build_takes_flags_sources_and_janus_and_needs_no_cache_afterwards(self):
        before = '#include "classics.janus.hpp"\n[[gnu::const]] int step();'
        self.model(before, body="s.n += step() - STEP;")
        shutil.copy(ROOT / "tests/janus/classics.janus", self.folder)
        files = ["m.hpp", "classics.janus", self.study("int step() { return STEP; }", "step.cpp")]
        self.twstudy("build", *files, "-o", "m.so", "--", "-D", "STEP=3")
        run = ["--model=m.so", "--min-time=0", *STORM, "--counters=model"]
        records = [self.record(*run, "--mode", m, env={"CXX": "false"}) for m in ("rc", "rcc")]
        self.assertEqual(records[0]["digest"], records[1]["digest"])
        self.assertNotIn("-fno-elide-constructors", records[0]["build"]["flags"])

    def test_a_built_in_model_needs_no_module_and_no_home(self):
        (self.folder / "bin").mkdir()
        program = shutil.copy(BUILD / "bin/twstudy", self.folder / "bin")
        for name in ("include", "share"):
            (self.folder / name).symlink_to(BUILD / name)
        env = {"PATH": os.environ["PATH"], "HOME": "/proc", "TMPDIR": str(self.folder)}
        run = ["run", *SMALL, "--counters=none", "--kernel=classic", "--json"]
        result = subprocess.run([program, *run], env=env, capture_output=True, text=True)
        self.assertEqual(result.stderr.count("compiling pcs for rc"), 1, result.stderr)
        record = json.loads(result.stdout)
        self.assertEqual(record["digest"], self.record(*run[1:-1])["digest"])
        self.assertIsNone(record["model_hash"])
