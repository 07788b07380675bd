"""What rcc says of containers and lambdas. The random handlers test what its code does."""

import os
import re
import subprocess

import test_rcc
from support import ROOT

HEADERS = "#include <bitset>\n#include <cmath>\n#include <map>\n"
STATE = "std::vector<int> v; std::map<int, int> map; std::bitset<9> flags;"

AWKWARD_PARTS = """#include <algorithm>
#include <numeric>
#include <optional>
#include <set>
#include "twstudy/model.hpp"
inline auto made(int n) { struct Local { int n; }; return Local{n}; }
inline auto side(int n) { enum Side { left, right }; if (n > 0) return left; return right; }
consteval auto fixed() { enum class Fixed { a, b }; return Fixed::b; }
using Made = decltype(made(0));
inline constexpr auto later = [](int a, int b) { return a > b; };
inline constexpr struct { int low, high; } limits{1, 2};
enum { first, second };
template <auto Value> struct Tag { int n; };
template <class T> inline constexpr int table[2] = {sizeof(T), 1};
template <class T> bool less(const T& a, const T& b) { return a.n < b.n; }
template <class T> void take(int& x, T t) { x -= t.n; }
template <class T> TW_UNDONE_BY(take(x, t)) void give(int& x, T t) { x += t.n; }
struct Converts { operator Made() const { return made(1); } };
struct Needy { explicit Needy(int) {} };
struct Ref { int& n; };
struct Num {
  int n;
  friend int weight(const Num& a) { const int n = a.n; return n; }
  friend void swap(Num& a, Num& b) { std::swap(a.n, b.n); }
};
inline void run(int& n) { ++n; }
struct Base {
  static constexpr std::string_view about = "";
  static constexpr double default_end = 1;
  struct State {
    int i, a[4];
    std::vector<int> v;
    std::vector<Made> items;
    std::vector<std::vector<Made>> rows;
    std::set<int, decltype(later)> set;
    decltype(side(0)) lean;
    struct { int n; } unnamed[2];
    Num p, q;
  };
  struct Message { int n; };
  struct Trail {};
  void parameters(tw::Parameters&) {}
  tw::LpId lp_count() const { return 1; }
  void init(State&, tw::Context<Message>&) const {}
};
"""
AWKWARD_MODEL = """#line 1 "case_{0}"
struct M{0} : Base {{
  void forward(State& s, const Message& m, Trail&, tw::Context<Message>&) const {{ {1} }}
}};
TWSTUDY_MODEL(M{0});
"""
NO_NAME = "cannot name a type"

# Each handler, and the reason for its fallback if it has one.
AWKWARD_HANDLERS = (
    ("s.set.insert(m.n);", None),
    ("++s.a[side(s.a[0])];", None),
    ("s.i += side(s.i);", None),
    ("s.lean = side(m.n);", None),
    ("++s.items[s.items[0].n].n;", None),
    ("s.rows[s.rows[0].size()].push_back(made(1));", None),
    ("give(s.i, made(s.i));", None),
    ("for (auto& each : s.unnamed) ++each.n;", None),
    ("decltype(first) both[] = {first, second}; s.i = both[m.n];", None),
    ("swap(s.p, s.q); Num x{1}, y{2}; swap(x, y);", None),
    ("s.i += weight(s.p); { int weight = 1; s.i += weight; } s.i += weight(s.q);", None),
    ("run(s.i);", None),
    ("s.i = static_cast<int>(fixed());", NO_NAME),
    ("auto copy = limits; s.i = copy.low;", NO_NAME),
    ("std::pair both{first, m.n}; s.i = both.second;", NO_NAME),
    ("Tag<fixed()> tag{m.n}; s.i = tag.n;", NO_NAME),
    ("Tag<later> tag{m.n}; s.i = tag.n;", NO_NAME),
    ("s.i = table<Made>[m.n];", NO_NAME),
    ("std::sort(s.items.begin(), s.items.end(), less<Made>);", NO_NAME),
    ("std::ranges::sort(s.items, {}, &Made::n);", NO_NAME),
    ("s.items[0] = Converts{};", NO_NAME),
    ("{ int weight = 1; s.i += weight; } s.i += weight(s.q);", "would hide the friend weight"),
    ("s.i = std::count_if(s.a, s.a + 4, [](int x, int y = 1) { return x > y; });", "default arg"),
    ("auto r = m.n ? std::optional(Ref{++s.i}) : std::nullopt;", "several branches"),
    ("auto p = m.n ? std::pair(Needy(1), ++s.i) : std::pair(Needy(2), 1);", "several branches"),
)


class Containers(test_rcc.RccCase):
    def explained(self, body, before):
        model = self.model(body, before=HEADERS + before, state=STATE)
        return self.rcc(model, "--explain")

    def test_explain_says_how_each_change_is_undone(self):
        rows = (
            ("s.v.push_back(m.n);", r"inverse is pop_back\(\)"),
            ("s.v.pop_back();", r"inverse is push_back\(\)"),
            ("++s.v[m.n];", "constructive$"),
            ("s.map.erase(m.n);", "only what it overwrites"),
            ("s.v.resize(3);", r"a copy of `s\.v` is saved"),
            ("std::sort(s.v.begin(), s.v.end(), later);", "a copy of the state that it can reach"),
            ("s.i += std::ranges::count_if(s.v, [&](int x) { return x > m.n; });", "old value"),
            ("static const double ln2 = std::log(2.0); s.x = ln2;", "old value saved"),
            ("s.flags[m.n] = true;", "a copy of the state"),
            ("for (const auto& [key, cost] : costs) s.i += cost;", "constructive"),
        )
        before = """bool later(int a, int b) { return a > b; }
            const std::map<int, int> costs{{1, 2}};"""
        result = self.explained("\n".join(code for code, _ in rows), before)
        self.assertEqual(result.stderr, "")
        for line, (_, note) in enumerate(rows, start=25):
            self.assertRegex(result.stdout, rf"(?m)^ +{line} .*// .*{note}")

    def test_what_it_cannot_translate_is_copied_with_a_warning_whose_remedy_works(self):
        local = "inline auto made() { struct Local { int n; }; return Local{1}; }"
        for body, reason, mended in (
            (
                "[n = 0]() mutable { ++n; }(); ++s.i;",
                "mutable.* by reference",
                "int n = 0; [&n] { ++n; }(); ++s.i;",
            ),
            (
                "s.map[1] = s.map[2] + 1;",
                "which comes first.* of its own",
                "const int next = s.map[2] + 1; s.map[1] = next;",
            ),
            ("const auto x = made(); s.i = x.n;", NO_NAME, "s.i = made().n;"),
        ):
            warning = self.explained(body, local).stderr
            line = 23 if reason == NO_NAME else 24  # that one is of the whole function
            self.assertRegex(warning, rf"m\.hpp:{line}:\d+: warning: .*{reason}")
            self.assertIn("copy all the state that M::forward can reach", warning)
            self.assertEqual(self.explained(mended, local).stderr, "")

    def test_the_code_for_awkward_handlers_compiles(self):
        models = (AWKWARD_MODEL.format(i, body) for i, (body, _) in enumerate(AWKWARD_HANDLERS))
        (self.folder / "m.hpp").write_text(AWKWARD_PARTS + "".join(models))
        warnings = self.rcc("m.hpp", "-o", "out.hpp").stderr
        for i, (body, reason) in enumerate(AWKWARD_HANDLERS):
            with self.subTest(body):
                warning = "".join(re.findall(rf"(?m)^case_{i}:.*", warnings))
                self.assertRegex(warning or "none", reason or "^none$")
        self.assertNotIn("run_2(const Model&", (self.folder / "out.hpp").read_text())
        (self.folder / "m.cpp").write_text('#include "m.hpp"\n#include "out.hpp"\n')
        command = [os.environ.get("TWSTUDY_CXX", "c++")]
        command += ["-std=c++20", "-w", "-fsyntax-only", "-fno-access-control", "m.cpp"]
        command += [f"-I{ROOT}", f"-I{ROOT}/sim/include"]
        result = subprocess.run(command, capture_output=True, text=True, cwd=self.folder)
        self.assertEqual(result.returncode, 0, result.stderr)

    def test_a_state_whose_members_cannot_be_listed_is_refused(self):
        before = "inline auto made() { struct Local { std::vector<int> v; }; return Local{}; }"
        self.refuses("", NO_NAME, "a struct", line=13, before=before, state="decltype(made()) y;")

    def test_twstudys_own_code_gives_no_warning(self):
        result = self.explained("s.v.push_back(1); lp.send(0, s.rng.exp(1), m);", "")
        self.assertEqual(result.stderr, "")
        self.assertIn("its inverse is undo()", result.stdout)

    def test_only_a_function_that_may_write_to_the_state_is_warned_of(self):
        before = "inline void set(std::vector<int>& v) { try { v.at(1) = 1; } catch (...) {} }"
        self.assertIn("that set can reach", self.explained("set(s.v);", before).stderr)
        self.assertEqual(self.explained("auto own = s.v; set(own);", before).stderr, "")

    def test_a_copy_cannot_mend_a_write_outside_the_state(self):
        state = "std::vector<int> v;"
        self.refuses("[] { ++total; }(); s.v.clear();", "global", "into State", state=state)
        self.refuses("static int n = 0; s.v.push_back(++n);", "static", "into State", state=state)

    def test_a_static_constant_must_not_depend_on_the_event(self):
        self.refuses("static const int n = m.n; s.i += n;", "runs first", "leave out `static`")

    def test_a_member_that_cannot_be_copied_is_named(self):
        for member, reason, remedy in (
            ("std::unique_ptr<int> owner;", "`owner` that cannot be copied", "standard containers"),
            ("struct B { std::vector<int*> to; } b;", r"a pointer in `b\.to`", "index"),
            ("std::function<void()> later;", "a pointer in `later`", "index"),
        ):
            self.refuses("", reason, remedy, line=13, before="#include <memory>", state=member)
