"""The answer of `twstudy advise`, from the records of its race and the facts that it passes on."""

import shlex
import textwrap
from pathlib import Path
from typing import Any, Optional, Sequence

from ._columns import listed, number_text, setting_text
from ._errors import one_line
from ._gains import gains_of
from ._markup import Table, as_html, escaped
from ._races import race_of, races_with_seq
from ._settings import PROFILE, SEQ, Run
from ._summary import Point, Summary, runs_of
from ._tables import interval_text, ratio_text
from ._verdict import Verdict, caveats_of, doubts_of, standings
from ._why import why_of

REPORT, RECORDS = "report.html", "results.jsonl"
_WIDTH = 80
_MAPPING = "config.mapping"


class Advice:
    def __init__(self, all_runs: Sequence[Run], facts: Any) -> None:
        own = {(point, repeat) for point, repeat in facts["runs"]}
        self.runs = [run for run in all_runs if (run["point"], run["repeat"]) in own]
        self.facts = facts
        self.summary = Summary(self.runs, SEQ, pool_seeds=True)
        self.rates = self.summary.points("event_rate")
        sound = [p for p in self.rates if not p.substitutions and not p.oversubscribed]
        self.race = race_of(sound)
        self.ranking = self.race.ranking if self.race else sound[:1]
        self.is_ranked = bool(self.race and not self.race.doubt)
        self.others = race_of([point for point in sound if point.mode != SEQ])
        self.with_seq = next(iter(races_with_seq(sound)), None)

    def verdict(self) -> Verdict:
        if self.is_ranked:
            headline, *details = standings(self.others, self.with_seq, self.rates)
        else:
            headline, details = self._why_unranked(), []
        details += caveats_of(self.summary.runs) + doubts_of(self.race)
        return Verdict(headline, details + self._left_out() + self._delay(), None, self._why())

    def _why_unranked(self) -> str:
        if self.facts["interrupted"]:
            return "The runs so far cannot tell the modes apart."
        if self.race and self.race.best.runs >= 4 and self.race.doubt and not self._is_short():
            return f"No mode can be ranked: {self.race.doubt}."
        if not any(run.get("window.committed") for run in self.runs):
            return "The runs committed no event, so they measured nothing; raise --end."
        if len(self.ranking) < 2 and not self._is_short():
            return "No mode can be ranked, since no two ran as asked on enough CPUs."
        budget = setting_text(self.facts["budget"])
        return f"A budget of {budget} s is too small to tell the modes apart; raise --budget."

    def _is_short(self) -> bool:
        """Whether the budget ended before every mode had been tried."""
        return not {run["mode"] for run in self.runs} >= set(self.facts.get("modes", ()))

    def _left_out(self) -> list[str]:
        tried, done = ({run["mode"] for run in runs} for runs in (self.runs, self.summary.runs))
        modes = self.facts.get("modes", ())
        slow, untried = [m for m in modes if m in tried - done], [
            m for m in modes if m not in tried
        ]
        crowded = sorted(
            {str(p.settings["procs"]) for p in self.rates if p.oversubscribed}, key=int
        )
        return [
            *[f"Stopped, since far slower than seq: {listed(slow)}."] * bool(slow),
            *[f"Not tried in the time: {listed(untried)}."] * bool(untried),
            *[f"Not ranked: {listed(crowded)} PEs, which took turns on too few CPUs."]
            * bool(crowded),
        ]

    def _delay(self) -> list[str]:
        delay = self.facts.get("least_delay")
        if not delay or (delay["useful"] and not delay["found"]):
            return []
        value = setting_text(delay["value"])
        found = (
            "that no event goes to another LP"
            if delay["unbounded"]
            else f"a least delay of {value}"
        )
        opening = (
            f"The model states no least delay. Up to time {setting_text(self.facts['end'])}, "
            f"twstudy found {found}"
            if delay["found"]
            else f"The least delay is {value}"
        )
        return [
            opening + ("." if delay["useful"] else ", which is too short for mode conservative.")
        ]

    def _why(self) -> Optional[str]:
        """The lead over the best of the beaten modes that has a profile."""
        if not self.race or not self.is_ranked:
            return None
        beaten = [point for point in self.ranking if point not in self.race.level]
        rival = next((point for point in beaten if _profiled(point)), None)
        return why_of(self.summary, self.race.best, rival) if rival else None

    def table(self) -> Table:
        rows = [
            [
                point.mode,
                point.settings["procs"],
                point.settings[_MAPPING] if point.settings["procs"] != 1 else "",
                number_text(point.median),
                interval_text(point, "event_rate"),
                ratio_text(point.ratio, point.ratio_low, point.ratio_high),
                point.runs,
            ]
            for point in self.ranking
        ]
        return Table(["mode", "PEs", "mapping", "events/s", "interval", "over seq", "runs"], rows)

    def gains(self) -> tuple[str, list[str]]:
        """With their heading. They are of the best mode but seq, whose costs include seq's."""
        for point in sorted(self.ranking, key=lambda each: each.mode == SEQ)[:1]:
            if self.is_ranked and (run := _profiled(point)):
                gains = gains_of(run, "rc" in self.facts.get("modes", ()))
                return f"To gain most in mode {point.mode}, change the model:", gains
        return "", []

    def command(self) -> Optional[str]:
        if not self.is_ranked:
            return None
        best = self.ranking[0]
        words = [f"--mode={best.mode}"]
        if best.mode != SEQ:
            words.append(f"--procs={best.settings['procs']}")
            words += [f"--mapping={best.settings[_MAPPING]}"] * (best.settings[_MAPPING] != "model")
        if best.mode == "conservative" and self.facts["least_delay"]["found"]:
            words.append(f"--least-delay={setting_text(self.facts['least_delay']['value'])}")
        given = self.facts["seq_arguments" if best.mode == SEQ else "arguments"]
        return one_line(shlex.join(["twstudy", "run", *given, *words]))

    def scope(self) -> str:
        end, whole = (setting_text(self.facts[key]) for key in ("end", "whole_end"))
        ways = len({point for point, _ in self.facts["runs"]}) - sum(
            PROFILE in r for r in self.runs
        )
        return (
            f"{self.runs[0]['model']}, to time {end}{f' in place of {whole}' * (end != whole)}: "
            f"{len(self.runs)} runs of {ways} ways, in {self.facts['seconds']:.0f} s"
        )

    def screen(self, folder: Path) -> str:
        verdict, table, (heading, gains) = self.verdict(), self.table(), self.gains()
        rows = [[*map(one_line, row)] for row in (table.heads, *table.rows)]
        widths = [max(map(len, column)) for column in zip(*rows)]
        command = self.command()
        blocks = [
            [one_line(self.scope())],
            [line for each in (verdict.headline, *verdict.details) for line in _wrapped(each)],
            ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows] * bool(table.rows),
            _wrapped(f"Why: {verdict.why}") if verdict.why else [],
            [heading] * bool(gains) + [line for gain in gains for line in _wrapped(gain, "- ")],
            [f"Run it with:  {command}"] * bool(command)
            + [one_line(f"More is in:   {folder / REPORT}")] * (not self.facts["interrupted"]),
        ]
        return "\n\n".join("\n".join(block) for block in blocks if block) + "\n"

    def html(self) -> str:
        (heading, gains), command = self.gains(), self.command()
        items = "".join(f"<li>{escaped(gain)}</li>\n" for gain in gains)
        return (
            f"<p>{escaped(self.scope())}. Each mode has its best way.</p>\n{as_html(self.table())}"
            + f"<p>{escaped(heading)}</p>\n<ul>\n{items}</ul>\n" * bool(gains)
            + f"<p>Run it with:</p>\n<pre>{escaped(command)}</pre>\n" * bool(command)
        )


def _profiled(point: Point) -> Optional[Run]:
    return next((run for run in runs_of(point) if PROFILE in run), None)


def _wrapped(text: str, mark: str = "") -> list[str]:
    return textwrap.wrap(
        one_line(text),
        _WIDTH,
        initial_indent=mark,
        subsequent_indent=" " * len(mark),
        break_on_hyphens=False,
    )
