"""Analysis needs no list of twstudy's options and modes: it reads them from the records."""

from made_up import SAMPLE, OnRecords, current, four_of, made, twstudy
from support import SMALL


class LaterSettings(OnRecords):
    def test_a_setting_that_analysis_has_never_heard_of_is_an_axis_and_is_never_pooled(self):
        self.write(
            made(mode, 1, rate * factor + noise, config__new_knob=knob)
            for knob, factor in (("low", 1), ("high", 10))
            for mode, rate in (("seq", 2000), ("unheard", 1000))
            for noise in range(3)
        )
        over_seq = {round(float(row["speedup_over_seq"]), 2) for row in self.export()}
        self.assertEqual(over_seq, {0.5, 1})
        self.assertIn("new knob", self.plot("--x=new-knob", "--y=event_rate"))
        table = self.twstudy("table", "r.jsonl", "--baseline=unheard", "--out=-").stdout
        for phrase in ("low", "high", "1,001", "10,001"):
            self.assertIn(phrase, table)
        self.assertIn("--new-knob=high", self.report())

    def test_a_released_record_has_a_value_for_each_later_option(self):
        self.write([SAMPLE, self.record(*SMALL, "--counters=none")])
        older, today = twstudy.load("r.jsonl")
        self.assertEqual({name for name in today if name.startswith("config.")} - {*older}, set())
        older = self.export()[0]
        names = ("warmup", "config.cooldown", "config.verify", "config.min_time", "verified")
        self.assertEqual([older[name] for name in names], ["0.0", "0.0", "off", "0.0", ""])


class OnPanels(OnRecords):
    def panels(self, x):
        """The title of each, and the number of points on each of its lines."""
        return [
            "|".join([axes.get_title(), *(str(len(line.get_xdata())) for line in axes.get_lines())])
            for axes in self.axes(x)
        ]


class OptionsOfOneMode(OnPanels):
    def ratios(self, *arguments):
        return [(row["mode"], row["ratio"]) for row in self.points(*arguments)]

    def test_mode_lookback_meets_css_whatever_its_lookback(self):
        options = self.record(*SMALL, "--counters=none")["options"]
        for said in ({}, {"options": options}):
            own = [current("lookback", 1, 10 * t, config__lookback=t, **said) for t in (2, 3)]
            self.write(four_of([current("css", 1, 10, **said), *own]))
            self.assertEqual(self.ratios(), [("lookback", "2.0"), ("lookback", "3.0"), ("css", "")])
            self.assertIn(
                "lookback is fastest on 1 PE with lookback=3: 3.00 times as fast as css",
                self.verdict(),
            )

    def test_only_the_baselines_own_options_choose_among_its_points(self):
        pss = [current("pss", 1, 10 * period, config__period=period) for period in (2, 4)]
        self.write([*pss, current("lookback", 1, 80, config__period=2, config__lookback=5)])
        self.assertIn(("lookback", "4.0"), self.ratios("--baseline=pss"))

    def test_a_later_option_is_treated_as_period_is_beside_older_records(self):
        def outputs(key, **later):
            older = [current(mode, n, 10) for mode in ("css", "pss") for n in (1, 2)]
            newer = [
                current("pss", n, rate, **{f"config__{key}": value}, **later)
                for value, rate in (("auto", 12), (4, 30))
                for n in (1, 2)
            ]
            self.write(four_of(older + newer))
            found = [self.printed("table"), self.verdict(), *self.panels("procs")]
            found.append(self.printed("compare", "--by=mode", f"--where={key}=auto"))
            return [text.replace(key, "KEY") for text in found]

        later = outputs("stride", options={"stride": {"default": "auto", "mode": "pss"}})
        ratios = self.ratios("--where=procs=1")
        self.assertEqual(ratios, [("pss", "3.0"), ("css", ""), ("pss", "1.1")])
        self.assertIn("pss is fastest on 2 PEs with KEY=4: 3.00 times as fast as css", later[1])
        self.assertEqual(later[2:4], ["KEY=4|2|2", "KEY=auto|2|2"])
        self.assertEqual(later, outputs("period"))

    def test_a_later_option_that_follows_another_does_not_name_a_case(self):
        later = {"options": {"stride": {"default": "auto", "mode": "pss"}}}
        self.write(
            current("pss", 1, 5, config__stride=stride, config__zone=zone, **later)
            for stride, zone in ((8, "a"), ("auto", "b"))
        )
        self.assertRegex(self.printed("table"), r"\| zone \| mode")


CLASSIC = {"config__kernel": "classic", "config__period": 8, "config__pool": "fifo"}


class FollowingDefaults(OnPanels):
    def test_only_settings_keep_runs_apart(self):
        released = {"config__warmup": 0, "config__cooldown": 0, "config__period": 8}
        self.write(
            [
                made("rc", 1, 1),
                current("rc", 1, 2, **released),
                current("rc", 1, 3),
                current("rc", 1, 4, config__verify="off", config__min_time=9),
                current("rc", 1, 5, counters__source="papi"),
                current("rc", 1, 6, config__cooldown=50),
            ]
        )
        self.assertEqual([row["median"] for row in self.points()], ["1.5", "4", "6"])
        self.assertNotRegex(self.printed("table"), "verify|min time|papi")
        row = self.export()[3]
        names = ("config.verify", "config.min_time", "window.until", "repeats", "measured_seconds")
        self.assertEqual([row[name] for name in names], ["off", "9", "900.0", "5", "0.25"])

    def test_a_warmup_that_is_a_share_of_the_end_breaks_no_curve(self):
        def runs(share):
            return [
                current(mode, 1, rate, end, config__warmup=share * end)
                for mode, rate in (("css", 1), ("rc", 2))
                for end in (100, 200, 800)
            ]

        self.write(four_of(runs(0.25)))
        self.assertEqual(self.panels(None), ["|3|3"])
        self.assertIn("rc is fastest on 1 PE with end=800: 2.00", self.verdict())
        changes = self.printed("compare", "--by=end", "--where=end=100,200")
        self.assertIn("The warm-up is 25, then 50.", changes)
        self.write(runs(0.25) + runs(0))
        self.assertEqual(self.panels("end"), ["warmup=0%|3|3", "warmup=25%|3|3"])

    def test_kernels_are_told_apart_by_their_names_and_not_by_their_periods(self):
        self.write(
            four_of(
                current(mode, procs, rate * factor, **kernel)
                for mode, rate in (("css", 10), ("pss", 20))
                for procs in (1, 2)
                for factor, kernel in ((1, CLASSIC), (3, {}))
            )
        )
        self.assertEqual(self.panels("procs"), ["kernel=classic|2|2", "kernel=tuned|2|2"])
        self.assertEqual(self.panels("switches"), ["procs=1|2|2", "procs=2|2|2"])
        self.assertRegex(self.printed("table"), r"\| PEs \| kernel +\| mode")
        self.assertIn("pss is fastest on 2 PEs with kernel=tuned: 2.00", self.verdict())
        changes = self.printed("compare", "--by=kernel")
        self.assertEqual(changes.count("| 3.00 "), 4)
        self.assertIn("The period is 8, then auto.", changes)
        self.assertEqual(len(self.export("r.jsonl", "--where=kernel=classic")), 16)

    def test_the_other_modes_stand_beside_each_period_of_pss(self):
        pss = [current("pss", n, 20, config__period=period) for period in (2, 4) for n in (1, 2)]
        self.write([current("css", 1, 10), current("css", 2, 10), *pss])
        self.assertEqual(self.panels("procs"), ["period=2|2|2", "period=4|2|2"])
        self.assertIn("2 4 auto period", self.plot("--where=procs=1"))
        rows = self.points("--baseline=pss", "--where=period=auto,4")
        self.assertEqual([row["ratio"] for row in rows if row["mode"] == "css"], ["0.5"] * 2)

    def test_compare_ignores_a_period_that_no_mode_used_and_names_other_differences(self):
        cold = {"config__warmup": 0, "config__cooldown": 0, "build__commit": "new"}
        self.write([made("rc", 1, 10), current("rc", 1, 20, **cold)])
        self.assertIn("| 2.00 ", self.printed("compare", "--by=build"))
        self.write([made("rc", 1, 10), current("rc", 1, 20, build__commit="new")])
        self.refused(["compare", "r.jsonl", "--by=build"], "differ in", "warm-up, cool-down")

    def test_the_models_of_one_build_may_have_their_own_flags(self):
        def build(rate, flags="", **changes):
            return [
                current("rc", 1, rate, config__model=model, build__flags=own + flags, **changes)
                for model, own in (("a", "-O2"), ("b", "-O3"))
            ]

        self.write(build(1))
        self.assertEqual(self.panels("model"), ["|2"])
        self.assertIn("the models differ in their compiler", self.plot("--x=model"))
        self.assertIn("<td>-O3</td><td>b</td>", self.report())
        for other in (build(2, build__commit="new"), build(2, " -flto")):
            self.write(build(1) + other)
            self.assertEqual(self.printed("compare", "--by=build").count("| 2.00 "), 2)
