"""random_containers.py SEED COUNT FILE: as random_handlers.py, with containers and lambdas too.

A reference to an item lives only across statements that change no container.
"""

from random_expressions import Scope
from random_handlers import Function, Place, main


class StockFunction(Function):
    def statement(self, place):
        kinds = [self.sequence, self.keyed, self.item, self.whole, super().statement]
        if place.depth < 3:
            kinds += [self.with_lambda, self.branch]
        outer, self.depth = self.depth, 0
        text = self.rng.choice(kinds)(place)
        self.depth = outer
        return text

    def body(self, most, ending=""):
        """It starts with enough statements to fill the containers."""
        start = "\n".join(self.statement(Place(depth=2)) for _ in range(most))
        rest = super().body(most, ending)
        return rest.replace("\n", f"\n{start}\n", 1)

    def key(self):
        return f"({self.value()} + m.p) % {self.pick(3, 40)}"

    def parcel(self):
        return self.pick("Parcel{}", f"Parcel{{{self.value()}, {{m.p, 2}}}}", "Parcel{m.q, s.row}")

    def sequence(self, _):
        name, item = self.rng.choice(
            [("s.row", self.value), ("s.line", self.value)] * 2
            + [("s.pile", self.parcel), ("s.parcels", self.parcel)]
        )
        end = "back" if name in ("s.row", "s.pile") else self.pick("front", "back")
        at = f"std::next({name}.begin(), m.q % {name}.size())"
        some = f"if (!{name}.empty())"
        return self.one(
            lambda: f"{name}.{self.pick('push', 'emplace')}_{end}({item()});",
            lambda: f"for (unsigned n = m.p % 4; n != 0; --n) {name}.push_{end}({item()});",
            lambda: f"{some} {name}.pop_{end}();",
            lambda: f"{some} {name}.insert({at}, {item()});",
            lambda: f"{some} {name}.erase({at});",
            lambda: f"{some} {name}.push_{end}({name}.front());",
            lambda: self.pick(
                "if (!s.pile.empty()) s.parcels.push_back(std::move(s.pile.back()));",
                "if (!s.parcels.empty())"
                " s.parcels.splice(s.parcels.end(), s.parcels, s.parcels.begin());",
                "s.label += \"a dozen more\";",
                "if (!s.label.empty()) s.label.pop_back();",
            ),
        )

    def keyed(self, _):
        key = self.key()
        return self.one(
            lambda: f"s.prices[{key}] {self.pick('+=', '=', '*=')} m.q;",
            lambda: f"s.prices.{self.pick('emplace', 'insert_or_assign')}({key}, m.q);",
            lambda: f"s.b += s.{self.pick('prices', 'bag', 'depot')}.erase({self.fixed_key()});",
            lambda: "if (!s.{0}.empty()) s.{0}.erase(s.{0}.begin());".format(
                self.pick("prices", "bag", "depot")
            ),
            lambda: f"s.bag.insert({key});",
            lambda: f"s.depot[{key}].stops.push_back(m.p);",
            lambda: f"s.depot.insert({{{key}, {self.parcel()}}});",
            lambda: f"s.urgent.push({key} + m.q % 9);",
            lambda: "if (s.urgent.size() > 5) { s.a ^= s.urgent.top(); s.urgent.pop(); }",
        )

    def fixed_key(self):
        return f"m.{self.pick('p', 'q')} % {self.pick(3, 40)}"

    def updates_with(self, *words):
        outer, self.scope = self.scope, self.scope.extended(Scope(words=list(words) * 3))
        text = f"{self.update(None)} if ({self.condition()}) {{ {self.update(None)} }}"
        self.scope = outer
        return text

    def item(self, _):
        x = self.fresh("x")
        value = f"{x}->second"
        head, *words = self.pick(
            (f"for (unsigned& {x} : s.row)", x),
            (f"for (auto& {x} : s.{self.pick('pile', 'parcels')})", f"{x}.weight"),
            (f"for (auto& [key, {x}] : s.prices)", x),
            (f"for (auto {x} = s.depot.begin(); {x} != s.depot.end(); ++{x})", f"{value}.weight"),
            (f"if (auto {x} = s.prices.lower_bound(m.p % 40); {x} != s.prices.end())", value),
            ("if (s.row.size() && s.line.size())", "s.row[m.p % s.row.size()]", "s.line.back()"),
            ("if (s.spare)", "s.spare->weight"),
            (f"if (auto* {x} = std::get_if<Parcel>(&s.either))", f"{x}->weight"),
        )
        return f"{head} {{ {self.updates_with(*words)} }}"

    def whole(self, _):
        return self.pick(
            "std::sort(s.line.begin(), s.line.end());",
            f"s.row.resize({self.value()} % 9, m.p);",
            f"if (m.p % 4 == 0) s.{self.pick('row', 'prices', 'depot', 'pile', 'label')}.clear();",
            "if (s.spare) std::swap(s.row, s.spare->stops);",
            "{ std::vector<unsigned> old = std::move(s.row); s.row = {m.p};"
            " for (unsigned& each : old) s.c += ++each; }",
            f"s.{self.pick('spare', 'either')} = {self.parcel()};",
            "if (m.q % 3 == 0) { s.spare.reset(); s.either = m.p; }",
            "s.label = std::to_string(m.p) + s.label.substr(0, 20);",
        )

    def with_lambda(self, place):
        name, x = self.fresh("f"), self.fresh("x")
        returns, self.returns = self.returns, True
        captures = self.pick("&", f"&, {x}_copy = m.p")
        extra = Scope(words=[x], values=[f"{x}_copy"] * (captures != "&"))
        body = self.block(Place(depth=place.depth + 1), 2, extra)
        self.returns = returns
        kind = self.pick("unsigned", "auto")
        whole = f"[{captures}]({kind} {x}) -> unsigned {{ {body} return {x}; }}"
        bound = self.fixed_key()
        return self.one(
            lambda: f"{{ const auto {name} = {whole}; {name}(m.p); s.c += {name}(m.q); }}",
            lambda: f"{whole}(m.q);",
            lambda: "std::for_each(s.row.begin(), s.row.end(),"
            f" [&](unsigned& {x}) {{ {self.updates_with(x)} }});",
            lambda: f"std::visit(Cases{{[&](unsigned& {x}) {{ {self.updates_with(x)} }},"
            f" [&](Parcel& {x}) {{ {x}.stops.push_back({self.value()}); }}}}, s.either);",
            lambda: f"std::erase_if(s.{self.pick('row', 'bag', 'line')},"
            f" [&](auto {x}) {{ return {x} % 40 == {bound}; }});",
            lambda: f"if (auto {name} = std::find_if(s.pile.begin(), s.pile.end(),"
            f" [=](const Parcel& {x}) {{ return {x}.weight > {bound}; }}); {name} != s.pile.end())"
            f" s.pile.erase({name});",
            lambda: "std::transform(s.row.begin(), s.row.end(), s.row.begin(),"
            f" [&](unsigned {x}) {{ return {x} + ++s.a; }});",
        )


if __name__ == "__main__":
    main("stock.hpp", "STOCKED_MODELS", "Stocked", kind=StockFunction, most=4)
