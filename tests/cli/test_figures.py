"""Figures, their captions and LaTeX tables, on records with chosen values."""

import base64
import re
import shutil
import subprocess
import unittest

from made_up import OnRecords, made, texts, twstudy
from support import NASTY

L1 = "counters__metrics__l1d_misses__per_event"
COLUMN = (8.5 / 2.54, 6 / 2.54)


class Figures(OnRecords):
    def test_several_metrics_size_and_scales(self):
        self.write(self.study_of({"css": 100, "rc": 200}))
        self.plot(
            "--y=event_rate,l2_misses",
            "--y=l1d_misses",
            "--log",
            "--x-scale=log",
            "--size=30.48x7.62cm",
        )
        words = self.drawn()
        self.assertEqual((words.count("PEs, log scale"), words.count("log scale")), (3, 6))
        self.assertIn('width="864pt" height="216pt"', (self.folder / "f.svg").read_text())
        self.refused(["plot", "r.jsonl", "-o", "f.svg", "--size=big"], "like 6x4")
        self.refused(
            ["plot", "r.jsonl", "-o", "f.svg", "--x=seed", "--x-scale=log"], "--x-scale linear"
        )

    def test_panels_share_a_scale_unless_that_would_flatten_one(self):
        for rate, shares in ((500, True), (10, False)):
            self.write(
                made("rc", procs, each, config__params={"grid": each})
                for each in (rate, 1000)
                for procs in (1, 2)
            )
            first, second = self.axes("procs")
            self.assertEqual(first.get_ylim() == second.get_ylim(), shares)
            self.assertEqual("a scale of its own" in self.plot("--x=procs"), not shares)

    def test_equal_lines_stand_at_their_values_and_can_both_be_seen(self):
        self.write(made(mode, procs, 10) for mode in ("css", "rc") for procs in (1, 2))
        (axes,) = self.axes("procs")
        css, rc = axes.get_lines()
        for each in (css, rc, *axes.collections):
            self.assertEqual(each.get_transform(), axes.transData)
        self.assertEqual([list(line.get_xdata()) for line in (css, rc)], [[1, 2]] * 2)
        self.assertGreater(css.get_linewidth(), rc.get_linewidth() + 0.5)
        self.assertGreater(css.get_markersize(), rc.get_markersize() + 2)

    def test_at_the_width_of_a_column_nothing_is_clipped_and_the_notes_are_apart(self):
        modes = "conservative css pss iss rc rcc".split()
        cold = {"counters__metrics__l1d_misses__flags": ["cold"]}
        self.write(
            made(mode, 1, 1, config__state_bytes=size, **{L1: size * 1234.5}, **cold)
            for mode in modes
            for size in (80, 81, 1 << 10, 64 << 10)
        )
        for x in ("state-bytes", "mode"):
            runs = [r for r in twstudy.load("r.jsonl") if x != "mode" or r["state_bytes"] == 80]
            figure = twstudy.plot(runs, x, "l1d_misses", size=COLUMN)
            renderer, (axes,) = figure.canvas.get_renderer(), figure.axes
            ticks = [tick for tick in axes.get_xticklabels() if tick.get_text()]
            for part in (
                axes.xaxis.label,
                axes.yaxis.label,
                *figure.legends,
                *figure.texts,
                *ticks,
            ):
                box = part.get_window_extent(renderer)
                self.assertTrue(
                    figure.bbox.contains(*box.min) and figure.bbox.contains(*box.max), part
                )
            self.assertGreater(axes.get_position().height, 0.5)
        self.assertNotIn("81", self.plot("--y=l1d_misses", "--size=8.5x6cm").split())
        self.assertIn("(modelled)", self.drawn())
        self.assertIn("*", self.drawn().split("}")[-1])
        for note in ("one seed", "first touches", "origin2000"):
            self.assertEqual((note in self.drawn(), note in self.caption()), (False, True))

    def test_titles_and_labels_can_be_set_but_cannot_hide_what_is_modelled(self):
        self.write(self.study_of({"css": 100, "rc": 200}))
        self.plot("--y=l1d_misses", "--title=", "--x-label=$cores$", "--y-label=misses")
        self.assertRegex(self.drawn(), r"1 2 4 \$cores\$ .* misses \(modelled\) css rc$")
        plot = ["plot", "r.jsonl", "-o", "f.svg"]
        self.refused([*plot, "--y=event_rate,l1d_misses", "--y-label=x"], "--y has several")

    def test_a_caption_that_was_edited_is_kept(self):
        self.write([made("rc", 1, 5)])
        self.study("mine", "f.caption.md")
        plot = ["plot", "r.jsonl", "-o", "f.svg"]
        self.assertIn("the caption was not written", self.twstudy(*plot).stderr)
        self.assertEqual((self.caption(), "f.svg" in self.files()), ("mine", True))
        self.twstudy(*plot, "--force")
        self.assertIn("single runs", self.caption())
        self.assertIn("Single runs", self.twstudy("plot", "r.jsonl", "-o", "-").stderr)

    def test_lines_may_be_any_axis_and_x_any_metric(self):
        self.write(
            made(mode, procs, factor * procs * size, config__state_bytes=size, **{L1: size / 64})
            for mode, factor in (("css", 1), ("rc", 2))
            for procs in (1, 2)
            for size in (128, 1024)
        )

        def lines(*arguments, **options):
            return {
                axes.get_title(): [line.get_xydata().tolist() for line in axes.get_lines()]
                for axes in self.axes(*arguments, **options)
            }

        by_size = lines("procs", lines="state-bytes")
        self.assertEqual(list(by_size), ["mode=css", "mode=rc"])
        self.assertEqual(by_size["mode=rc"], [[[1, 256], [2, 512]], [[1, 2048], [2, 4096]]])
        self.assertIn("rc, state-bytes=1K", self.plot("--x=procs", "--lines=mode,state-bytes"))
        by_misses = lines("l1d_misses", lines=["mode", "procs"])
        self.assertEqual(by_misses[""][-1], [[2, 512], [16, 4096]])
        self.assertIn("event (modelled)", self.plot("--x=l1d-misses", "--where=procs=1"))
        plot = ["plot", "r.jsonl", "-o", "f.svg"]
        self.refused([*plot, "--x=procs", "--lines=procs"], "both name PEs")
        self.refused([*plot, "--x=l1_misses"], "did you mean 'l1d_misses'")
        self.write(
            made("rc", 1, 5, config__state_bytes=size, config__end=end)
            for size in range(13)
            for end in (1, 2)
        )
        self.refused([*plot, "--lines=state-bytes"], "over 12 lines")

    def test_seq_stands_beside_the_modes_on_any_number_of_pes(self):
        self.write(
            made(mode, procs, 5, config__state_bytes=size)
            for mode, procs in (("seq", 1), ("css", 2), ("rc", 2))
            for size in (128, 256)
        )
        (axes,) = self.axes()
        self.assertEqual((len(axes.get_lines()), axes.get_xlabel()), (3, "bytes of state per LP"))

    def test_a_row_of_the_report_has_one_legend(self):
        self.write(
            made(mode, procs, 5, config__params={"grid": grid})
            for mode in ("css", "rc")
            for procs in (1, 2)
            for grid in (4, 5, 6)
        )
        before, row = self.report().split("<div class=row>")[:2]
        self.assertEqual(before.count('<img alt="css, rc"'), 1)
        panels = re.findall(r'<figure>.*?base64,(.*?)"', row)
        self.assertEqual(["css" in texts(base64.b64decode(each)) for each in panels], [False] * 3)

    def test_only_what_no_font_has_gets_a_warning(self):
        self.write([made("rc", 1, 5)])
        only_in_stix = ["plot", "r.jsonl", "--title=\N{MATHEMATICAL BOLD CAPITAL A}", "-o"]
        for name in ("f.png", "f.pdf"):
            self.assertEqual(self.twstudy(*only_in_stix, name).stderr, "")
        plot = ["plot", "r.jsonl", "--title=\U0010fff0", "-o"]
        self.assertIn("the font has no \U0010fff0", self.twstudy(*plot, "f.png").stderr)
        self.assertEqual(self.twstudy(*plot, "f.svg").stderr, "")
        self.study("font.family: No Such Font\n", "matplotlibrc")
        self.assertIn("'No Such Font' not found", self.program(*plot, "f.png").stderr)


class Latex(OnRecords):
    def latex(self, *arguments):
        self.twstudy("table", "r.jsonl", "-o", "my rates.tex", *arguments)
        return (self.folder / "my rates.tex").read_text()

    def test_a_column_has_one_unit_and_aligned_numbers_and_none_is_empty(self):
        rates = (("css", 9e5), ("pss", 9e5 + 1), ("rc", 2.5e7))
        self.write(made(mode, 2, rate + 1e4 * noise) for mode, rate in rates for noise in range(7))
        latex = self.latex()
        for part in (
            r"\caption{Committed events per second; model=pcs, procs=2.}\label{tab:my-rates}",
            r"\begin{table}",
            "{lrrrrrr}",
            r"\multicolumn{3}{c}{millions}",
            "\ncss & 0.93 & 0.90 & 0.96 &  &  &  \\\\",
            "\nrc & 25.03 & 25.00 & 25.06 & 26.91 & ",
            r"pss\textsuperscript{a} & ",
            r"\textsuperscript{a}within the noise",
        ):
            self.assertIn(part, latex)
        self.write([made("rc", 1, 5), made("rc", 2, 7)])
        self.assertIn("PEs & mode & median \\\\\n\\hline\n1 & rc & 5.00 \\\\", self.latex())
        self.assertIn("{tab:my-rates-l1d-misses}", self.latex("--y=event_rate,l1d_misses"))

    def nasty(self):
        self.write(made("rc", 1, 5, host__name=host) for host in (NASTY, "[x] | *y* ~ % & # ^ {"))
        self.twstudy("table", "r.jsonl", "-o", "t.tex")
        self.twstudy("plot", "r.jsonl", "--size=8.5x6cm", "--x-label", NASTY, "-o", "f.pdf")

    def test_names_stay_text(self):
        self.nasty()
        latex = (self.folder / "t.tex").read_text()
        self.assertIn(r"\$(touch pwned) \textbackslash{}alpha\_ & rc", latex)
        self.assertIn(
            r"{[}x] \textbar{} {*}y{*} \textasciitilde{} \% \& \# \textasciicircum{} \{ &", latex
        )
        caption = (self.folder / "f.caption.tex").read_text()
        self.assertRegex(
            caption, r"\\\$\(touch pwned\) \\textbackslash\{\}alpha\\_.*\\label\{fig:f\}"
        )

    @unittest.skipUnless(shutil.which("pdflatex"), "needs pdflatex")
    def test_latex_takes_the_table_and_the_figure(self):
        self.nasty()
        self.study(
            r"\documentclass[twocolumn]{article}\usepackage{graphicx}\begin{document}\input{t}"
            r"\begin{figure}\includegraphics{f.pdf}\input{f.caption.tex}\end{figure}\end{document}",
            "p.tex",
        )
        latex = subprocess.run(
            ["pdflatex", "-halt-on-error", "p"], cwd=self.folder, capture_output=True
        )
        self.assertEqual(latex.returncode, 0, latex.stdout)
