"""Random C++ expressions over subject::State. Only `effect` and the `any_` ones write anything."""

from dataclasses import dataclass, field, fields


@dataclass
class Scope:
    """The names of locals and parameters, by what they can stand for."""

    words: list = field(default_factory=list)
    values: list = field(default_factory=list)
    reals: list = field(default_factory=list)
    pointers: list = field(default_factory=list)
    arrays: list = field(default_factory=list)
    inners: list = field(default_factory=list)

    def extended(self, more):
        return Scope(*(getattr(self, f.name) + getattr(more, f.name) for f in fields(self)))


class Expressions:
    def __init__(self, rng, helpers):
        self.rng = rng
        self.helpers = helpers
        self.scope = Scope()
        self.depth = 0

    def pick(self, *choices):
        return self.rng.choice(choices)

    def one(self, *makers):
        """Calls one of the makers. Deep in an expression it is the first, which must be simple."""
        self.depth += 1
        result = makers[0]() if self.depth > self.limit() else self.rng.choice(makers)()
        self.depth -= 1
        return result

    def limit(self):
        return self.rng.choice([3, 4, 5])

    def inner(self):
        return self.one(
            lambda: self.pick("s.in", *self.scope.inners), lambda: f"s.ins[{self.value()} % 3]"
        )

    def word(self):
        """An unsigned that a reference can name."""

        def simple():
            return self.pick(
                "s.a",
                "s.b",
                "s.c",
                "s.arr[0]",
                *self.scope.words * 2,
                *(f"(*{name})" for name in self.scope.pointers * 2),
            )

        return self.one(
            simple,
            simple,
            simple,
            lambda: f"{self.pick('s.arr', 's.ring', *self.scope.arrays)}[{self.value()} % 3]",
            lambda: f"{self.inner()}.a",
            lambda: self.pick(
                "s.word",
                "s.nameless.count",
                "s.derived.inherited",
                "s.derived.own",
                "s.ring.back()",
                "s.ring.at(1)",
            ),
            lambda: self.pick(
                f"s.at({self.value()})",
                f"*(s.ring.data() + {self.value()} % 4)",
                f"({self.condition()} ? s.a : {simple()})",
            ).join("()"),
        )

    def narrow(self):
        return self.one(
            lambda: self.pick("s.small", "s.tiny", "s.flags.u", "s.flags.v", "s.flags.w"),
            lambda: f"{self.inner()}.{self.pick('b', 'c[1]')}",
            lambda: f"s.bytes[{self.value()} % 4]",
            lambda: f"s.grid[{self.value()} % 3][{self.value()} % 2]",
        )

    def fixed(self):
        """A target that no effect can move."""
        return self.pick("s.a", "s.arr[m.p % 5]", "s.flags.v", "s.small", *self.scope.words)

    def target(self):
        return self.word() if self.rng.random() < 0.7 else self.narrow()

    def signed(self):
        return self.one(
            lambda: self.pick("s.tiny", "s.flags.v", "m.in.b", "-3"),
            lambda: f"({self.narrow()} - {self.narrow()})",
            lambda: f"(s.n % 100 / {self.pick(1, 7)})",
        )

    def value(self):
        def simple():
            return self.pick(
                "m.p",
                "m.q",
                "knob",
                "lp.id()",
                "1U",
                "77U",
                "s.a",
                "s.arr[0]",
                *(f"(0U + {name})" for name in self.scope.values * 3),
                *self.scope.words * 2,
            )

        return self.one(
            simple,
            simple,
            simple,
            self.word,
            lambda: f"({self.value()} {self.pick('+', '-', '*', '^', '&')} {self.value()})",
            lambda: f"static_cast<unsigned>({self.pick(self.signed(), self.condition())})",
            lambda: self.pick(
                f"({self.condition()} ? {self.value()} : {self.value()})",
                f"std::min({self.value()}, {self.value()})",
                f"{self.inner()}.total()",
                "s.queue.size()",
                f"(~{self.value()})",
            ),
        )

    def real(self):
        return self.one(
            lambda: self.pick("m.r", "0.1", "lp.now()", *self.scope.reals),
            lambda: f"std::sin({self.pick('s.x', 's.y', 's.z')})",
            lambda: f"({self.value()} % 9 / 7.0)",
        )

    def condition(self):
        return self.one(
            lambda: self.pick("s.flag", "s.flags.f", "(m.p < m.q)", "(s.colour != Colour::red)"),
            lambda: f"({self.value()} % {self.pick(2, 3)} != 0)",
            lambda: f"({self.value()} % 2 == 0)",
            lambda: self.pick(f"({self.signed()} < 0)", f"({self.real()} > 0.4)"),
            lambda: f"(!{self.condition()} {self.pick('&&', '||')} {self.condition()})",
        )

    def call(self):
        if not self.helpers:
            return "s.next()"
        return (
            f"{self.rng.choice(self.helpers)}(s, m, lp, {self.word()}, {self.word()}, "
            f"&{self.word()}, {self.value()}{self.pick('', ', 2')})"
        )

    def effect(self):
        """An unsigned whose evaluation writes."""
        return self.one(
            lambda: self.pick("s.rng.below(9)", "s.next()", "(s.a++)"),
            self.call,
            self.call,
            lambda: f"static_cast<unsigned>({self.target()}{self.pick('++', '--')})",
            lambda: f"(0U + ++{self.target()})",
            lambda: f"(0U + ({self.target()} += {self.any_value()}))",
            lambda: f"(0U + ({self.target()} = {self.value()}))",
            lambda: f"({self.any_condition()} ? {self.any_value()} : {self.effect()})",
            lambda: f"({self.effect()}, {self.any_value()})",
            lambda: f"({self.effect()} * m.q)",
            lambda: self.pick(
                "(s.arr[s.b++ % 5]++)",
                "(s.least()--)",
                "(++s.flags.u - 4 < 0 ? 1U : 2U)",
                f"std::exchange({self.word()}, m.q)",
            ),
        )

    def any_value(self):
        return self.effect() if self.rng.random() < 0.35 else self.value()

    def any_condition(self):
        return self.one(
            self.condition,
            self.condition,
            self.condition,
            lambda: f"({self.effect()} % 3 != 0)",
            lambda: f"({self.any_condition()} {self.pick('&&', '||')} {self.effect()} % 2 == 0)",
        )
