"""Lays out a report's figures. Each panel is an image of its own, so that a row can wrap."""

import base64
import functools
import itertools
from typing import Any, Callable, NamedTuple, Sequence

from ._charts import Chart
from ._drawing import draw, draw_legend, legend_of, with_shared_scales
from ._markup import escaped
from ._progress import PROGRESS
from ._saving import rendered
from ._styles import Legend

_PANEL_INCHES = (4.2, 3.0)


class Picture(NamedTuple):
    name: str
    draw: Callable[[], Any]


class Set(NamedTuple):
    """The panels of one figure."""

    pictures: Sequence[Picture]
    legend: Legend
    leads: bool  # the others are folded away
    is_wide: bool = False


def set_of(name: str, charts: Sequence[Chart], leads: bool = True) -> Set:
    named = [
        chart._replace(x=chart.x.renamed(None), y=chart.y.renamed(None))
        for chart in with_shared_scales(charts)
    ]
    pictures = [
        Picture(name, functools.partial(draw, [c], "", _PANEL_INCHES, False)) for c in named
    ]
    return Set(pictures, legend_of(charts), leads)


def left_out(count: int, things: str) -> str:
    note = f"<p>{count:,} more {things} are left out; choose with <code>--where</code>.</p>\n"
    return note if count > 0 else ""


def rows_html(sets: Sequence[Set], most_panels: int, status: str) -> str:
    """A row has one legend. Sets of one panel share a row if they have the same."""

    def row_of(each: Set) -> object:
        return id(each) if len(each.pictures) > 1 or each.is_wide else each.legend

    html = ""
    for _, group in itertools.groupby(sets, row_of):
        row = list(group)
        if row[0].legend:
            names = ", ".join(name for name, _ in row[0].legend)
            html += f"<div>{_image(draw_legend(row[0].legend, _PANEL_INCHES[0]), names)}</div>\n"
        html += "<div class=wide>\n" if row[0].is_wide else "<div class=row>\n"
        for picture in (picture for each in row for picture in each.pictures[:most_panels]):
            PROGRESS.show(status)
            figure = picture.draw()
            caption = escaped(getattr(figure, "caption", ""))
            under = f"<figcaption>{caption}</figcaption>" * bool(caption)
            html += f"<figure>{_image(figure, picture.name)}{under}</figure>\n"
        html += "</div>\n" + left_out(len(row[0].pictures) - most_panels, "panels")
    return html


def _image(figure: Any, name: str) -> str:
    data = base64.b64encode(rendered(figure, "svg")).decode()
    return f'<img alt="{escaped(name)}" src="data:image/svg+xml;base64,{data}">'
