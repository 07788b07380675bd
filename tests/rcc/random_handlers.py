"""random_handlers.py SEED COUNT FILE: writes models whose handlers use all that rcc supports.

The handlers are free of undefined behaviour, and of operands whose order matters. Every loop ends,
by its index or by burning the function's fuel.
"""

import random
import sys
from dataclasses import dataclass, replace
from pathlib import Path

from random_expressions import Expressions, Scope

FUEL = "(fuel != 0 && --fuel != 0)"


@dataclass(frozen=True)
class Place:
    """Where a statement stands."""

    depth: int = 0
    in_loop: bool = False
    can_break: bool = False
    can_declare: bool = True  # no goto leads past it
    labels: tuple = ()  # further on, in a scope that encloses it

    def inside(self, **changes):
        return replace(self, depth=self.depth + 1, **changes)


class Function(Expressions):
    def __init__(self, rng, helpers, returns):
        super().__init__(rng, helpers)
        self.returns = returns
        self.count = 0

    def fresh(self, stem):
        self.count += 1
        return f"{stem}{self.count}"

    def block(self, place, most=3, extra=None):
        outer, self.scope = self.scope, self.scope.extended(extra or Scope())
        text = "\n".join(self.statement(place) for _ in range(self.rng.randint(1, most)))
        self.scope = outer
        return text

    def statement(self, place):
        kinds = [self.update] * 5 + [self.library, self.jump, self.effect_statement]
        if place.can_declare:
            kinds += [self.declaration] * 3
        if place.depth < 3:
            kinds += [self.branch, self.branch, self.switch, self.loop, self.loop, self.gotos]
        outer, self.depth = self.depth, 0
        text = self.rng.choice(kinds)(place)
        self.depth = outer
        return text

    def effect_statement(self, _):
        return self.one(
            lambda: f"(void){self.effect()};",
            lambda: f"{self.condition()} ? (void){self.effect()} : (void)0;",
            lambda: f"lp.send({self.value()} % 4, {self.value()} % 8, m);",
            lambda: f"lp.send({self.effect()} % 4, 1, {{m.p, knob, 0, m.in}});",
        )

    def update(self, _):
        pick, value = self.pick, self.any_value
        return self.one(
            lambda: f"{self.target()} {pick('+=', '-=', '^=')} {value()};",
            lambda: f"{self.target()} {pick('+=', '-=', '^=')} {self.value()};",
            lambda: f"{self.target()} {pick('|=', '&=', '*=')} {value()};",
            lambda: f"{self.target()} = {self.value()};",
            lambda: f"{self.fixed()} = {value()};",
            lambda: pick("s.arr[s.a++ % 5] = s.a;", "s.arr[s.a % 5] = s.a++;"),
            lambda: f"{self.target()} {pick('/=', '%=')} {self.value()} | 1;",
            lambda: f"{self.target()} {pick('<<=', '>>=')} {self.value()} % 7;",
            lambda: f"{pick('++', '--')}{self.target()};",
            lambda: f"{self.narrow()} {pick('+=', '-=', '=')} {self.signed()};",
            lambda: "{0} {1} {0};".format(self.target(), pick("+=", "-=", "^=")),
            lambda: "{0} = {0} + {1};".format(self.target(), self.value()),
            lambda: f"{pick('s.x', 's.y', 's.z')} {pick('+=', '-=', '=')} {self.real()};",
            lambda: pick(
                "s.x *= 0.3;",
                "s.y /= 3;",
                "s.n += m.r;",
                "s.n /= 2;",
                "s.n = -s.n;",
                "s.x += s.rng.exp(2);",
                "++s.z;",
                "s.big *= s.big;",
                "s.big += s.a;",
            ),
            lambda: f"{pick('s.flag', 's.flags.f')} {pick('=', '^=', '|=')} {self.condition()};",
            lambda: f"s.colour = static_cast<Colour>({self.value()} % 3);",
            lambda: f"{self.inner()} {pick('=', '+=')} {pick(self.inner(), 'm.in')};",
            lambda: f"s.in = {{{value()}, 1, {{2, 3}}}};",
            lambda: f"{self.fixed()} = {self.word()} += {self.value()};",
        )

    def library(self, _):
        array = self.pick("s.ring", "s.arr", "s.ins", *self.scope.arrays)
        return self.one(
            lambda: f"std::swap({self.word()}, {self.word()});",
            lambda: f"std::swap({self.inner()}, {self.inner()});",
            lambda: f"mix({self.word()}, {self.pick(self.word(), self.value())});",
            lambda: f"tw::rotate_{self.pick('left', 'right')}({array}, {self.value()});",
            lambda: f"std::rotate(s.arr, s.arr + {self.value()} % 5, s.arr + 5);",
            lambda: f"std::reverse(s.ring.begin() + {self.value()} % 4, s.ring.end());",
            lambda: f"if (!s.queue.full()) s.queue.insert({self.value()});",
            lambda: f"if (!s.queue.empty()) {self.target()} += s.queue.remove();",
            lambda: f"s.ring.fill({self.value()});",
            lambda: f"std::memset(s.arr + 1, 7, {self.value()} % 16);",
            lambda: f"std::memmove(&{self.word()}, &{self.word()}, 4);",
            lambda: self.pick(
                "std::sort(s.ring.begin(), s.ring.end());", "std::iota(s.arr + 1, s.arr + 4, m.p);"
            ),
        )

    def declaration(self, _):
        name = self.fresh("v")
        kind, text = self.one(
            lambda: ("words", f"unsigned {name} = {self.any_value()};"),
            lambda: ("words", f"unsigned {name} = {self.value()};"),
            lambda: ("values", f"const unsigned {name} = {self.any_value()};"),
            lambda: ("values", f"const unsigned char {name} = {self.value()};"),
            lambda: ("values", f"const unsigned& {name} = {self.pick(self.word(), self.value())};"),
            lambda: ("words", f"unsigned& {name} = {self.word()};"),
            lambda: (
                "words",
                f"unsigned& {name} = {self.condition()} ? {self.word()} : s.least();",
            ),
            lambda: ("pointers", f"unsigned* {name} = &{self.word()};"),
            lambda: ("reals", f"const double {name} = {self.real()};"),
            lambda: ("inners", f"Inner{self.pick('', '&')} {name} = {self.inner()};"),
            lambda: ("arrays", f"unsigned {name}[3] = {{{self.any_value()}, {self.any_value()}}};"),
            lambda: ("arrays", f"auto& {name} = {self.pick('s.arr', 's.ring')};"),
        )
        getattr(self.scope, kind).append(name)
        return text

    def jump(self, place):
        jumps = [f"return {self.value()};" if self.returns else "return;"]
        jumps += ["break;"] * 2 * place.can_break + ["continue;"] * 2 * place.in_loop
        jumps += [f"goto {label};" for label in place.labels]
        before = self.update(place) if self.rng.random() < 0.5 else ""
        guard = f"if ({self.condition()})" if self.rng.random() < 0.95 else ""
        return f"{guard} {{ {before} {self.rng.choice(jumps)} }}"

    def branch(self, place):
        arms = [
            f"if ({self.any_condition()}) {{\n{self.block(place.inside(), 2)}\n}}"
            for _ in range(self.pick(1, 1, 1, 2, 4))
        ]
        if self.rng.random() < 0.5:
            arms.append(f"{{\n{self.block(place.inside(), 2)}\n}}")
        return " else ".join(arms)

    def switch(self, place):
        labels = self.rng.sample(
            ["case 0:", "case 1: case 4:", "case 2:", "default:"], self.rng.randint(1, 4)
        )
        arms = [
            f"{label} {{\n{self.block(place.inside(can_break=True), 2)}\n}} "
            + self.pick("break;", "break;", "[[fallthrough]];" if label != labels[-1] else "")
            for label in labels
        ]
        return f"switch ({self.any_value()} % 5) {{\n" + "\n".join(arms) + "\n}"

    def loop(self, place):
        i = self.fresh("i")
        inside = place.inside(in_loop=True, can_break=True)
        head, tail, extra = self.one(
            lambda: (f"for (unsigned {i} = 0; {i} < {self.pick(0, 1, 3)}; ++{i})", "", "values"),
            lambda: (
                f"for (unsigned {i} = m.p % 3; {i} <= {self.value()} % 5; {i} += 2)",
                "",
                "values",
            ),
            lambda: (f"for (int {i} = 2; {i} >= 0; {i}--)", "", "values"),
            lambda: (f"for (unsigned char {i} = 254; {i} != 1; ++{i})", "", "values"),
            lambda: (
                f"for (unsigned {i} = 0; {i} < 3 && {self.any_condition()}; ++{i})",
                "",
                "values",
            ),
            lambda: (
                f"for (unsigned {i} = {self.value()}; {FUEL}; {self.effect()}, ++{i})",
                "",
                "words",
            ),
            lambda: (f"for (unsigned& {i} : {self.pick('s.ring', 's.arr')})", "", "words"),
            lambda: (f"for (auto {i} : s.ins)", "", "inners"),
            lambda: (f"for (unsigned& {i} : std::span(s.arr + 1, 2))", "", "words"),
            lambda: (f"while ({FUEL} && {self.any_condition()})", "", None),
            lambda: ("do", f"while ({self.any_condition()} && {FUEL});", None),
            lambda: ("do", "while (false);", None),
        )
        body = self.block(inside, extra=Scope(**{extra: [i]}) if extra else None)
        return f"{head} {{\n{body}\n}} {tail}"

    def gotos(self, place):
        label = self.fresh("label")
        plain = place.inside(can_declare=False)
        looping = replace(plain, in_loop=True, can_break=True)
        leading = replace(plain, labels=(*place.labels, label))
        go = f"if ({self.condition()}) goto {label};"
        block = self.block
        return (
            "{\n"
            + self.one(
                lambda: f"{block(leading)}\n{go}\n{block(leading)}\n{label}: {block(plain, 1)}",
                lambda: f"{label}: {block(plain)}\nif ({self.condition()} && {FUEL}) goto {label};",
                lambda: f"{go}\nif ({self.any_condition()}) {{ {block(plain, 1)}\n"
                f"{label}: {block(plain, 1)} }} else {{ {block(plain, 1)} }}",
                lambda: f"{go}\nwhile ({FUEL} && {self.condition()}) {{ {block(looping, 1)}\n"
                f"{label}: {block(looping, 1)} }}",
                lambda: f"switch ({self.value()} % 3) {{ case 0: do {{ {block(looping, 1)}\n"
                f"case 1: {block(looping, 1)} }} while ({FUEL} && {self.condition()}); }}",
            )
            + "\n}"
        )

    def body(self, most, ending=""):
        text = self.block(Place(), most) + ending
        return f"unsigned fuel = 6;\n{text}\n" + (f"return {self.value()};" if self.returns else "")


def helper(function, name):
    rng = function.rng
    function.scope = Scope(words=["left", "right"], values=["seen"], pointers=["pointer"])
    ending = ""
    if rng.random() < 0.4:
        ending = (
            f"\nif (depth != 0) {function.target()} += {name}(s, m, lp, {function.word()}, "
            f"{function.word()}, pointer, {function.value()}, depth - 1);\n" + function.update(None)
        )
    template = rng.random() < 0.3
    return (
        f"{'template <class T> ' * template}unsigned {name}(State& s, const Message& m, Lp& lp,"
        f" {'T' if template else 'unsigned'}& left, unsigned{rng.choice(['&', ''])} right,"
        f" unsigned* pointer, const unsigned{rng.choice(['&', ''])} seen, unsigned depth = 1)"
        f" const {{\n{function.body(2, ending)}\n}}"
    )


def model(seed, base="Subject", kind=Function, most=5):
    rng = random.Random(seed)
    names = [f"help{i}" for i in range(rng.choice([0, 0, 1, 2]))]
    helpers = [helper(kind(rng, names[:i], returns=True), name) for i, name in enumerate(names)]
    handler = kind(rng, names, returns=False)
    handler.scope = Scope(words=["trail.note"])
    return (
        f"namespace subject {{\nstruct {base}{seed} : {base} {{\n"
        + "\n".join(helpers)
        + "\nvoid forward(State& s, const Message& m, Trail& trail, Lp& lp) const {\n"
        + f"{handler.body(most)}\n}}\n}};\n}}\nTWSTUDY_MODEL(subject::{base}{seed});\n"
    )


def main(header="subject.hpp", macro="RANDOM_MODELS", base="Subject", make=model, **how):
    first, count = int(sys.argv[1]), int(sys.argv[2])
    seeds = range(first, first + count)
    Path(sys.argv[3]).write_text(
        f'#pragma once\n#include "tests/rcc/{header}"\n'
        + "".join(make(seed, base, **how) for seed in seeds)
        + f"#define {macro} "
        + ", ".join(f"subject::{base}{seed}" for seed in seeds)
        + "\n"
    )


if __name__ == "__main__":
    main()
