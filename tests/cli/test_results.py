"""A model's own results in tables, figures and the report, on records with chosen values."""

import html
import re

from made_up import OnRecords, made
from support import NASTY


def results_of(seed, load):
    return {
        "wait": load * (1, 2, 9)[seed],
        "list": [load, None, seed + 0.5],
        "curve": {"x": [10, 30], "y": [seed, 2.0 * load]},
        NASTY: {"edges": [0, 1, 4], "counts": [3 * seed, 7]},
    }


class Results(OnRecords):
    def setUp(self):
        super().setUp()
        self.write(
            made(
                mode,
                1,
                5,
                config__seed=seed,
                config__params={"load": load},
                digest=f"{seed}{load}",
                results=results_of(seed, load),
            )
            for mode in ("css", "rc")
            for seed in range(3)
            for load in (1, 2)
        )

    def test_seeds_give_a_mean_and_its_interval_beside_the_median(self):
        (row,) = self.points("--y=wait", "--where=load=1", "--where=mode=rc")
        found = [
            round(float(row[key]), 2) for key in ("runs", "median", "mean", "mean_low", "mean_high")
        ]
        self.assertEqual(found, [3, 2, 4, -6.83, 14.83])  # 4.303 times 2.517 on each side
        self.assertIn("| 4 (-6.83 to 14.8) ", self.printed("table", "--y=wait"))
        self.assertEqual(self.points()[0]["mean"], "")

    def test_plot_draws_each_kind_with_a_line_for_each_case(self):
        def lines(name):
            (axes,) = self.axes(y=name)
            return [line.get_xydata().tolist() for line in axes.get_lines()]

        self.assertEqual(lines("curve"), [[[10, 1], [30, 2]], [[10, 1], [30, 4]]])
        self.assertEqual(lines("results.list")[1], [[0, 2], [2, 1.5]])
        self.assertEqual(lines(NASTY)[0], [[0, 3], [1, 3], [1, 7], [4, 7]])
        self.assertIn("load=1 load=2 curve, by x. means of 3 seeds", self.plot("--y=CURVE"))
        self.assertIn(NASTY.replace("_", "").strip(), self.plot("--y", NASTY))
        self.assertEqual(len(self.axes(y="curve", lines="seed")), 2)
        self.assertIn("1 2 load", self.plot("--y=curve.y.1"))
        plot = ["plot", "r.jsonl", "-o", "f.svg", "--y=curve"]
        self.refused([*plot, "--x=load"], "curve has an x of its own")
        self.refused([*plot, "--lines=procs"], "do not depend on PEs")

    def test_the_report_has_a_section_for_them(self):
        page = self.report()
        section = page.split("<h2>The model&#x27;s results</h2>")[1].split("</section>")[0]
        rows = [re.findall("<td>(.*?)</td>", row) for row in section.splitlines() if "<td>" in row]
        self.assertEqual(rows[0], ["wait", "1", "3", "2", "1 to 9 (75%)", "4 (-6.83 to 14.8)"])
        names = re.findall('alt="the result (.*?)" src', section)
        self.assertEqual([*map(html.unescape, names)], ["list", "curve", NASTY])
        self.assertNotIn("<script", page)
