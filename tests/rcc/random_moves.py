"""random_moves.py SEED COUNT FILE: as random_handlers.py, with exceptions, moves and aliases.

A handler is a few episodes. Each takes aliases of items in containers of one kind, which are in the
state or local. Then it moves items between those containers while it reads and writes them. No item
ends during an episode, so every alias stays good.
"""

import random
from dataclasses import dataclass, field

from random_handlers import main


@dataclass(frozen=True)
class Kind:
    bay: str  # the member of subject::Yard
    type: str
    item: str  # a new one
    has_nodes: bool = False
    is_nested: bool = False


KINDS = (
    Kind("row", "Row", "m.q"),
    Kind("line", "std::deque<unsigned>", "m.q"),
    Kind("chain", "std::list<Pair>", "Pair{m.p, m.q}", has_nodes=True),
    Kind("index", "std::map<unsigned, Pair>", "{m.p % 9, Pair{m.p, m.q}}", has_nodes=True),
    Kind("rows", "std::list<Row>", "Row(1 + m.p % 3, m.q)", has_nodes=True, is_nested=True),
)


@dataclass
class Code:
    """Statements on plain data, and exceptions."""

    rng: random.Random
    helpers: list  # the model's functions so far
    words: list = field(default_factory=list)  # aliases of an unsigned

    def pick(self, *choices):
        return self.rng.choice(choices)

    def fresh(self, stem):
        return f"{stem}{self.rng.randrange(10**6)}"

    def word(self):
        return self.pick("s.a", "s.b", "s.arr[m.p % 5]", *self.words * 3)

    def value(self):
        return self.pick("m.p", "m.q", self.word(), self.word())

    def condition(self, odds=2):
        return f"({self.value()} + m.q / {self.pick(1, 7, 64)}) % {odds} == 0"

    def update(self):
        word, value = self.word(), self.value()
        return self.pick(
            f"{word} {self.pick('+=', '^=', '=', '*=')} {value};",
            f"s.c += {word}; {self.word()} += m.p; s.big += {word};",
            f"if ({self.condition()}) ++{word}; else --s.c;",
            f"std::swap({word}, {self.word()});",
            f"mix({word}, {value});",
            f"std::fill_n(&{word}, 1, m.p);",
            f"s.c ^= std::exchange({word}, m.q);",
        )

    def thrower(self, word):
        """It writes only if it throws."""
        fails = self.condition(3)
        return self.pick(
            f"require(!({fails}), {word});",
            f"if ({fails}) fail({word});",
            f"if ({fails}) throw Fault({word});",
            f"if ({fails}) throw ++{word};",
            f"if ({fails}) throw std::range_error(std::to_string({word} *= 5));",
            f"(void)({fails} ? throw std::exchange({word}, 7U) : 0);",
        )

    def exception(self):
        """A call of a new helper, which may catch what it throws."""
        inner = Code(self.rng, self.helpers, ["x"])
        body = inner.thrower(inner.word())
        if self.rng.random() < 0.25:
            body = f"{inner.exception()} {body}"
        if self.rng.random() < 0.5:
            body = f"try {{ {body} }} catch (...) {{ {self.pick('', '', 'throw;')} }}"
        name = self.fresh("help")
        self.helpers.append(
            f"static void {name}(State& s, const Message& m, unsigned& x) {{ {body} }}"
        )
        return f"{name}(s, m, {self.word()});"

    def statement(self):
        makers = [self.update, self.update, self.exception, lambda: self.thrower(self.word())]
        return self.rng.choice(makers)()


class Episode(Code):
    def __init__(self, rng, helpers):
        super().__init__(rng, helpers)
        self.kind = rng.choice(KINDS)
        places = ["left", "right", "shelves[0]", "shelves[1]", "box.items", "twins[0]", "twins[1]"]
        self.bay = f"s.{self.kind.bay}"
        self.holders = [f"{self.bay}.{place}" for place in rng.sample(places, 2)]
        self.ranges = []  # aliases of a whole item

    def holder(self):
        return self.rng.choice(self.holders)

    def local(self, text, member=""):
        name = self.fresh("t")
        self.holders.append(name + member)
        return text.replace("@", name)

    def add_item(self, holder):
        if self.kind.bay == "index":
            return f"{holder}.insert({self.kind.item});"
        return f"{holder}.push_back({self.kind.item});"

    def item_at(self, iterator):
        return f"{iterator}->second" if self.kind.bay == "index" else f"(*{iterator})"

    def alias(self):
        holder, name = self.holder(), self.fresh("r")
        at = self.pick(f"{holder}.begin()", f"std::prev({holder}.end())")
        item = self.item_at(at)
        text, alias = self.pick(
            (f"auto& {name} = {item};", name),
            (f"auto* {name} = &{item};", f"(*{name})"),
            (f"const auto {name} = {at};", self.item_at(name)),
        )
        if self.kind.has_nodes:
            self.ranges.append(alias)
        self.words.append(f"{alias}[0]" if self.kind.has_nodes else alias)
        return text

    def move(self):
        a, b = self.rng.sample(self.holders, 2)
        items = self.kind.type
        makers = [
            lambda: self.pick(f"{a}.swap({b});", f"std::swap({a}, {b});", f"trade({a}, {b});"),
            lambda: f"if ({self.condition()}) std::ranges::swap({a}, {b});",
            lambda: f"if ({a}.empty()) {a} = std::move({b});",
            lambda: self.local(f"{items} @ = std::move({a});"),
            lambda: self.local(f"auto @ = std::exchange({a}, std::move({b}));"),
            lambda: self.local(f"auto @ = passed(std::move({a}));"),
            lambda: self.local(f"auto @ = taken({a}, {b}, m.p % 2 == 0);"),
            lambda: self.local(f"Box<{items}> @{{m.p, std::move({a})}};", ".items"),
            lambda: self.local(f"std::vector<{items}> @; @.push_back(std::move({a}));", "[0]"),
            lambda: f"[&] {{ {a}.swap({b}); }}();",
            lambda: f"[&](auto& x) {{ std::swap(x, {b}); }}({a});",
        ]
        makers.append(self.shuffle)
        if self.kind.bay == "index":
            makers += [lambda: f"{a}.merge({b});"] * 3
        elif self.kind.has_nodes:
            one = f"if (!{b}.empty()) {a}.splice({a}.end(), {b}, {b}.begin());"
            makers += [lambda: one] * 5 + [lambda: f"{a}.splice({a}.begin(), {b});"]
        return self.rng.choice(makers)()

    def shuffle(self):
        """A move that names the containers only in part."""
        both = f"{self.bay}.{self.pick('shelves', 'twins')}"
        self.holders += [each for each in (f"{both}[0]", f"{both}[1]") if each not in self.holders]
        return self.pick(
            f"std::ranges::reverse({both});",
            f"std::iter_swap({both}.begin(), {both}.begin() + 1);",
            f"std::swap({both}[m.p % 2], {both}[1 - m.p % 2]);",
            f"tw::rotate_left({both});",
        )

    def by_holder(self):
        """The same items, by way of whichever container has them now."""
        holder = self.holder()
        item = self.item_at(self.pick(f"{holder}.begin()", f"std::prev({holder}.end())"))
        outer = self.words
        self.words = outer + [f"{item}[0]" if self.kind.has_nodes else item] * 2
        text = self.on_item(item) if self.kind.has_nodes and self.pick(0, 1) else self.update()
        self.words = outer
        return f"if (!{holder}.empty()) {{ {text} }}"

    def on_item(self, item):
        changes = [
            f"std::fill({item}.begin(), {item}.end(), m.p);",
            f"std::reverse({item}.begin(), {item}.end());",
            f"for (unsigned& each : {item}) each += m.q;",
        ]
        if self.kind.is_nested:
            changes += [
                f"if ({item}.size() < 9) {item}.push_back(m.p);",
                f"if ({item}.size() > 1) {item}.pop_back();",
                f"{item} = Row(1, m.q);",
            ] * 2
        return self.rng.choice(changes)

    def text(self):
        lines = []
        if self.pick(0, 1):
            lines.append(self.local(f"{self.kind.type} @;"))
        lines += [f"if ({each}.size() < 3) {self.add_item(each)}" for each in self.holders]
        lines += [self.alias() for _ in range(self.pick(1, 2))]
        makers = [self.move] * 4 + [self.update] * 3 + [self.by_holder] * 3 + [self.statement]
        if self.kind.has_nodes:
            makers += [lambda: self.on_item(self.rng.choice(self.ranges))] * 2
            makers += [lambda: self.add_item(self.holder())]
        lines += [self.rng.choice(makers)() for _ in range(self.rng.randint(3, 7))]
        text = "{\n" + "\n".join(lines) + "\n}"
        if self.rng.random() < 0.05:
            return f"try {text} catch (const std::exception&) {{ ++s.small; }}"
        return text


def model(seed, name):
    rng = random.Random(seed)
    helpers = []
    if rng.random() < 0.2:
        base, body = "Subject", [Code(rng, helpers).statement() for _ in range(3)]
    else:
        base, body = "Tangled", [Episode(rng, helpers).text() for _ in range(rng.choice([1, 1, 2]))]
    forward = "void forward(State& s, const Message& m, Trail&, Lp&) const {"
    return "\n".join(
        [f"namespace subject {{\nstruct {name}{seed} : {base} {{", *helpers, forward, *body]
        + [f"}}\n}};\n}}\nTWSTUDY_MODEL(subject::{name}{seed});\n"]
    )


if __name__ == "__main__":
    main("yard.hpp", "TANGLED_MODELS", "Tangled", make=model)
