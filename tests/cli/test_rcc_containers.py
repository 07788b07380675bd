"""What rcc says of containers and lambdas. The random handlers test what its code does."""

import test_rcc
from support import ROOT

HEADERS = "#include <bitset>\n#include <cmath>\n#include <map>\n"
STATE = "std::vector<int> v; std::map<int, int> map; std::bitset<9> flags;"


class Containers(test_rcc.RccCase):
    def explained(self, body, before, *options):
        model = self.model(body, before=HEADERS + before, state=STATE)
        return self.rcc(model, "--explain", *options)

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
            ("const auto x = made(); s.i = x.n;", "does not compile", "s.i = made().n;"),
        ):
            options = [f"--internals={ROOT}"] * ("compile" in reason)
            warning = self.explained(body, local, *options).stderr
            self.assertRegex(warning, rf"m\.hpp:24:\d+: warning: .*{reason}")
            self.assertIn("copy all the state that M::forward can reach", warning)
            self.assertEqual(self.explained(mended, local, *options).stderr, "")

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
