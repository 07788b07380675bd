import os
import re
import subprocess
import unittest

from support import BUILD, ROOT, Case

RCC = BUILD / "bin/rcc"
MULTIPLEXOR = ROOT / "tests/rcc/multiplexor.hpp"

# The handler's body is line 21.
MODEL = """#include <cstdio>
#include <cstdlib>
#include <iostream>
#include "twstudy/model.hpp"
inline int total = 0;
int elsewhere(int);
[[gnu::pure]] int pure(int);
inline void bump(int& x) {{ ++x; }}
{before}
struct M {{
  static constexpr std::string_view about = "";
  static constexpr double default_end = 1;
  struct State {{ tw::Clcg4 rng; int a[4]; int i; unsigned bits : 3; double x; {state} }};
  struct Message {{ int n; }};
  struct Trail {{}};
  mutable int cache = 0;
  void parameters(tw::Parameters&) {{}}
  tw::LpId lp_count() const {{ return 1; }}
  void init(State&, tw::Context<Message>&) const {{}}
  void forward(State& s, const Message& m, Trail&, tw::Context<Message>& lp) const {{
    {body}
  }}
}};
TWSTUDY_MODEL(M);
"""


@unittest.skipUnless(RCC.exists(), "built without rcc")
class RccCase(Case):
    def rcc(self, *arguments, status=0):
        # Only a whole stack tells Clang's own leaks, which are suppressed, from rcc's.
        env = {**os.environ, "ASAN_OPTIONS": "malloc_context_size=30"}
        result = subprocess.run(
            [RCC, *arguments], capture_output=True, text=True, cwd=self.folder, env=env
        )
        self.assertEqual(result.returncode, status, result.stderr)
        return result

    def model(self, body, before="", state="", name="m.hpp"):
        (self.folder / name).write_text(MODEL.format(body=body, before=before, state=state))
        return name

    def refuses(self, body, reason, remedy, line=21, **parts):
        with self.subTest(body[:60]):
            error = self.rcc(self.model(body, **parts), "-o", "out.hpp", status=2).stderr
            self.assertRegex(error, rf"\Am\.hpp:{line}:\d+: error: .*{reason}.*; .*{remedy}.*\n\Z")
            self.assertEqual(self.files(), ["m.hpp"])


class Rcc(RccCase):
    def test_refuses_writes_outside_the_lp(self):
        self.refuses("++total;", "global", "into State")
        self.refuses("bump(s.i); bump(total);", "global", "into State", line=8)
        self.refuses("std::swap(s.i, total);", "global", "into State")
        self.refuses("static int calls = 0; s.i += ++calls;", "static variable calls", "into State")
        self.refuses("cache = s.i;", "the model", "into State")
        self.refuses("const_cast<Message&>(m).n = 1;", "the message", "a copy")
        self.refuses("++*s.p;", "State holds a pointer", "index", line=13, state="int* p;")

    def test_finds_writes_that_the_types_hide(self):
        self.refuses(
            "s.i += next();",
            "global",
            "into State",
            line=9,
            before="inline int* const p = &total; inline int next() { return ++*p; }",
        )
        self.refuses(
            "s.i += count(*this);",
            "the model",
            "into State",
            line=9,
            before="template <class T> int count(const T& m) { return ++m.cache; }",
        )
        self.refuses(
            "Job job{1}; s.i += job.id;",
            "not a constant",
            "its value here",
            before="struct Job { int size; int id = ++total; };",
        )

    def test_refuses_what_it_cannot_see_into(self):
        self.refuses("s.i += elsewhere(1);", "cannot see into elsewhere", "define it")
        self.refuses("s.i += std::rand();", "cannot see into rand", "define it")
        self.refuses(
            "s.i += twice(1);",
            "cannot see into elsewhere",
            "define it",
            line=9,
            before="inline int twice(int x) { return 2 * elsewhere(x); }",
        )
        self.refuses("(s.i ? bump : bump)(s.i);", "through a pointer", "by its name")

    def test_refuses_output_and_allocation(self):
        self.refuses('std::printf("x");', "input or output", "results")
        self.refuses("std::cout << s.i;", "input or output", "results")
        self.refuses("delete new int;", "allocates", "array")
        self.refuses("std::free(nullptr);", "allocates", "array")

    def test_refuses_what_compilers_disagree_on(self):
        self.refuses("lp.send(s.rng.below(1), s.rng.exp(1), m);", "which comes first", "its own")
        self.refuses(
            "s.a[s.i] = next(s.i);",
            "which comes first",
            "its own",
            before="inline int next(int& i) { return ++i; }",
        )
        self.refuses("s.x = s.bits++ - 4;", "compilers disagree", "cast")

    def test_refuses_the_rest_of_the_language(self):
        self.refuses("try { ++s.i; } catch (...) {}", "caught exception", "test for")
        self.refuses('++s.i; asm("");', "this kind of code", "docs/rcc.md")
        self.refuses("s.i = " + " + ".join(["m.n"] * 1500) + ";", "over 1000 deep", "split")

    def test_refuses_a_bad_inverse(self):
        for inverse, reason in (
            ("bumb(x)", "names no function"),
            ("bump", "is not a call"),
            ("bump(y)", "unknown argument y"),
        ):
            self.refuses(
                "drop(s.i);",
                reason,
                "such as",
                line=9,
                before=f"TW_UNDONE_BY({inverse}) inline void drop(int& x) {{ --x; }}",
            )

    def test_trusts_what_is_declared(self):
        model = self.model(
            "s.i += pure(m.n); up(s.a[0]);",
            before="void down(int&); TW_UNDONE_BY(down(x)) void up(int& x);",
        )
        self.assertIn("::down(s.a[0]);", self.rcc(model).stdout)

    def test_a_library_function_that_calls_the_models_own_swap_is_not_its_own_inverse(self):
        before = "struct Odd { int n; friend void swap(Odd& a, Odd& b) { a.n += b.n; } };"
        for items, bits in (("a", "no bits"), ("odd", "at most 128 bits")):
            body = f"std::reverse(s.{items}, s.{items} + 4);"
            model = self.model(body, before="#include <algorithm>\n" + before, state="Odd odd[4];")
            self.assertIn(f"saves {bits}", self.rcc(model, "--explain").stdout)

    def test_bad_usage(self):
        self.assertIn("cannot read 'none.hpp'", self.rcc("none.hpp", status=2).stderr)
        self.assertIn("own file", self.rcc(self.model(""), "-o", "./m.hpp", status=2).stderr)
        self.assertIn("m.hpp:21:", self.rcc(self.model("s.j = 1;"), status=2).stderr)
        (self.folder / "empty.hpp").write_text("")
        self.assertIn("TWSTUDY_MODEL", self.rcc("empty.hpp", status=2).stderr)

    def test_explains_each_save(self):
        text = self.rcc(
            self.model("s.x += 1;\nconst auto k = s.rng.below(4);\n++s.a[k];\n" "s.i *= 2;"),
            "--explain",
        ).stdout
        self.assertIn("saves at most 98 bits", text)
        self.assertRegex(text, r"21 +64 +s\.x \+= 1 .*floating point")
        self.assertRegex(text, r"23 +2 +\+\+s\.a\[k\] .*index `k` saved")
        self.assertRegex(text, r"24 +32 +s\.i \*= 2 .*`\*=` loses bits")

    def test_iss_logs_only_the_state(self):
        code = self.rcc(self.model("int own = 0; bump(own); own *= 2; bump(s.i);")).stdout
        self.assertEqual(re.findall(r"log\.save.*", code), ["log.save(&x);"])
        self.assertIn("::bump(own);", code)

    def test_compiler_errors_point_into_the_model(self):
        name = self.model("++s.i;\n\ns.gone += 2;", state="int gone;", name="a $b é.hpp")
        code = self.rcc(name).stdout
        source = MODEL.format(body="", before="", state="")
        result = subprocess.run(
            [
                os.environ.get("TWSTUDY_CXX", "c++"),
                "-std=c++20",
                "-fsyntax-only",
                f"-I{ROOT}",
                f"-I{ROOT}/sim/include",
                "-xc++",
                "-",
            ],
            input=source + code,
            capture_output=True,
            text=True,
        )
        places = re.findall(r"^(.*:\d+):\d+: error", result.stderr, re.MULTILINE)
        self.assertEqual(set(places), {"a $b é.hpp:23"})

    def test_the_papers_multiplexor_needs_one_bit(self):
        self.assertIn("saves at most 1 bit.", self.rcc(MULTIPLEXOR, "--explain").stdout)

    def test_the_manual_shows_what_rcc_generates(self):
        def words(text):
            return " ".join(text.split())

        known = words(
            MULTIPLEXOR.read_text()
            + self.rcc(MULTIPLEXOR, "--no-lines").stdout
            + self.rcc(MULTIPLEXOR, "--explain").stdout
        )
        example = (ROOT / "docs/rcc.md").read_text().split("## An example")[1].split("\n## ")[0]
        listings = re.findall(r"```\w*\n(.*?)```", example, re.DOTALL)
        self.assertEqual(len(listings), 3)
        for listing in listings:
            self.assertIn(words(listing), known)
