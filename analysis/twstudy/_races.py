"""Ranks the modes at each setting."""

from typing import Hashable, NamedTuple, Sequence

from ._columns import order
from ._panels import best_axis
from ._samples import Ratio
from ._summary import Point, contest_of, ratio_of, runs_of
from ._tables import telling_keys

_YARDSTICKS = ("seq", "none")  # they have one PE, so they do not compete


class Race(NamedTuple):
    """The modes at one setting. `rival` is the baseline, or the next mode if that wins."""

    ranking: list[Point]
    rival: Point
    lead: Ratio

    @property
    def winner(self) -> Point:
        return self.ranking[0]

    def level_with_winner(self) -> list[Point]:
        """The other modes that the runs cannot tell from it."""
        leads = [(point, ratio_of(self.winner, point)) for point in self.ranking[1:]]
        return [point for point, lead in leads if lead and lead.within_noise]


def races_of(points: Sequence[Point], baseline: str) -> list[Race]:
    """The last is the one at the far end of the section's axis."""
    fields: dict[Hashable, dict[str, Point]] = {}
    points = [point for point in points if not point.substitutions]
    competitors = {point.mode for point in points} - set(_YARDSTICKS)
    for point in sorted(points, key=lambda each: each.median):
        if point.mode in (*competitors, baseline) or len(competitors) < 2:
            contest = contest_of(runs_of(point)[0], ["seed"]), point.setup
            fields.setdefault(contest, {})[point.mode] = point  # with the best of its own settings
    races = []
    for modes in fields.values():
        ranking = sorted(modes.values(), key=lambda point: -point.median)
        if len(ranking) > 1:
            rival = modes[baseline] if baseline in modes else ranking[1]
            rival = ranking[1] if rival is ranking[0] else rival
            if lead := ratio_of(ranking[0], rival):
                races.append(Race(ranking, rival, lead))
    winners = [race.winner for race in races]
    keys = [best_axis(winners), *telling_keys(winners)] if races else []
    return sorted(races, key=lambda race: [order(race.winner.settings.get(key)) for key in keys])
