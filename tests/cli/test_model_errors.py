"""What the compiler says of a State that the kernel cannot keep, in a build without rcc."""

import os
import subprocess

from support import ROOT, Case

SOURCE = """#include <map>
#include <memory>
#include <set>
#include <stack>
#include "sim/values/flatten.hpp"
struct Node {{ int value = 1; std::vector<Node> children; }};
class Closed {{ std::vector<int> hidden; }};
struct State {{
  std::map<int, std::pair<std::string, Node>> named;
  std::variant<int, std::set<int>> either;
  std::optional<std::stack<int>> stacked[2];
  struct Inner {{ std::tuple<int, std::string> both; {member} }} inner;
}};
static_assert(tw::flat::require_fit<State>());
"""
PLAIN = """#include <list>
#include <span>
#include "sim/values/flatten.hpp"
struct State {{
  int count;
  struct Inner {{ std::optional<int> maybe; {member} }} inner[2];
}};
static_assert(tw::flat::require_fit<State>());
"""


class UnfitStates(Case):
    def errors(self, member, source=SOURCE):
        command = [os.environ.get("TWSTUDY_CXX", "c++"), "-std=c++20", "-fsyntax-only", f"-I{ROOT}"]
        command.append(self.study(source.format(member=member), "m.cpp"))
        return subprocess.run(command, capture_output=True, text=True, cwd=self.folder).stderr

    def test_the_first_error_names_the_member(self):
        self.assertEqual(self.errors(""), "")
        for kind in ("std::unique_ptr<int>", "std::vector<int*>", "Closed"):
            first = self.errors(f"{kind} culprit;").split("cannot copy and compare")[0]
            self.assertIn("culprit", first)
            self.assertEqual(first.count("error"), 1, first)

    def test_so_it_does_a_pointer_in_plain_data(self):
        self.assertEqual(self.errors("std::array<std::size_t, 2> indices;", PLAIN), "")
        kinds = ("int*", "std::list<int>::iterator", "std::string_view", "std::span<int>")
        kinds += ("std::array<std::optional<void (*)()>, 2>", "std::variant<int, const char*>")
        members = " ".join(f"{kind} culprit{n};" for n, kind in enumerate(kinds))
        errors = self.errors(members, PLAIN).split("holds a pointer, an iterator or a view")
        self.assertEqual(len(errors), len(kinds) + 1)
        for n in range(len(kinds)):
            self.assertEqual(sum(f"culprit{n}" in each for each in errors[:-1]), 1)
        self.assertIn("culprit", self.errors("std::set<int>::iterator culprit;"))
