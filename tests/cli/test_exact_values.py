"""A seed counts once, and any name or value can be chosen and stays as it is."""

from made_up import OnRecords, current

ODD = "delay, mean | µs"
TOP = 2**64 - 1


class Seeds(OnRecords):
    def runs(self, seeds, host="a", **changes):
        return [
            current(
                "rc",
                2,
                100 + 10 * seed + repeat,
                config__seed=seed,
                host__name=host,
                results={"loss": seed / 100},
                events__committed=1000 * seed,
                events__rolled_back=seed + repeat,
                timing__modelled_pass_seconds=repeat,
                **changes,
            )
            for seed in seeds
            for repeat in range(6)
        ]

    def test_only_what_a_seed_fixes_counts_once(self):
        self.write(self.runs((1, 2, 3)))
        once = "results.loss committed window.committed load_imbalance l1d_misses".split()
        once += ["saved_bytes_per_event"]
        always = ["event_rate", "rolled_back", "modelled_pass_seconds"]
        rows = self.points("--pool-seeds", "--y", ",".join(once + always))
        self.assertEqual([row["runs"] for row in rows], ["3"] * len(once) + ["18"] * len(always))
        self.assertIn("medians of 3 seeds", self.plot("--pool-seeds", "--y=results.loss"))
        self.assertNotIn("modelled", self.plot("--pool-seeds", "--y=results.loss"))

    def test_a_seed_with_more_repeats_has_no_more_weight(self):
        self.write(self.runs((1,)) + self.runs((2, 3))[::6])
        self.assertEqual(self.points("--pool-seeds", "--y=results.loss")[0]["median"], "0.02")

    def test_compare_needs_seeds_and_not_repeats(self):
        for old, new, words in (
            ((1, 2), (3, 4), "too few seeds to tell"),
            ((1, 2, 3, 4), (5, 6, 7, 8), "160.0% HIGHER"),
        ):
            self.write(self.runs(old) + self.runs(new, "b"))
            changes = self.printed("compare", "--by=host", "--pool-seeds", "--y=results.loss")
            self.assertIn(words, changes)


class Names(OnRecords):
    def test_each_option_takes_any_name(self):
        names = (ODD, "a", "A", "a,b", " a", "x=1", "x-y", "x_y", "tab\t", "q.waiting", "a.event")
        self.write(
            current(mode, 1, 5, results={name: i + 1 for i, name in enumerate(names)},
                    config__params={"p, q=r": knob})
            for mode in ("css", "rc")
            for knob in (1, 2)
        )
        given = ",".join(f"results.{name}" for name in names)
        rows = self.points("--y", given, "--where=mode=rc", "--where", "p, q=r=2")
        self.assertEqual([row["median"] for row in rows], [str(i + 1) for i in range(len(names))])
        self.assertIn("delay, mean \\| µs", self.printed("table", "--y", ODD))
        figure = self.plot("--x=p, q=r", f"--y=event_rate,{ODD}", f"--ratio-of={ODD}")
        self.assertEqual(self.drawn().count("over css's"), 1)
        self.assertIn(f"{ODD}, over css's", figure)
        self.assertIn("| 1.00 ", self.printed("compare", "--by=p, q=r", f"--y=results.{ODD}"))
        self.assertEqual(len(self.export("r.jsonl", f"--where=results.{ODD}=1")), 4)
        self.refused(["table", "r.jsonl", f"--y={ODD},evnt_rate"], "unknown metric 'evnt_rate'")

    def test_where_takes_any_value(self):
        labels = ("north, east", "north", "North", "1..3", " pad ", "pad", "a=b", "", "x|y")
        self.write(current("rc", 1, 5, config__params={"label": label}) for label in labels)
        for wanted in (*([label] for label in labels), ["north, east", " pad ", "x|y"]):
            rows = self.export("r.jsonl", f"--where=label={','.join(wanted)}")
            self.assertEqual([row["params.label"] for row in rows], wanted)

    def test_whole_numbers_of_64_bits_stay_exact(self):
        numbers = (TOP - 2, TOP - 1, TOP)
        self.write(
            current("rc", 1, 5 + seed, config__seed=seed, config__params={"big": n},
                    results={"key": n})
            for n in numbers
            for seed in (1, 2)
        )
        digits = list(map(str, numbers))
        rows = self.points("--y=results.key", "--pool-seeds")
        for column in ("params.big", "median", "low", "high"):
            self.assertEqual([row[column] for row in rows], digits)
        for condition, wanted in ((TOP - 1, digits[1:2]), (f"{TOP - 1}..{TOP}", digits[1:])):
            rows = self.export("r.jsonl", f"--where=big={condition}", "--where=seed=1")
            self.assertEqual([row["results.key"] for row in rows], wanted)
        table = self.printed("table", "--y=results.key", "--where=seed=1")
        self.assertEqual([table.count(each) for each in digits], [2] * 3)
        changes = self.printed("compare", "--by=seed", "--y=results.key")
        self.assertEqual([changes.count(each) for each in digits], [3] * 3)
        (axes,) = self.axes("big", "results.key", pool_seeds=True)
        self.assertEqual(list(axes.get_lines()[0].get_xdata()), [0, 1, 2])
