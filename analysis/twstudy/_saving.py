"""Turns a figure into the content of a file."""

import contextlib
import io
import re
import warnings
from pathlib import Path
from typing import Any, Optional

from ._errors import InputError
from ._marks import METADATA_KEY, as_comment
from ._reader import STANDARD, PathLike

FORMATS = ("png", "svg", "pdf")


def format_of(path: PathLike) -> str:
    kind = "svg" if path == STANDARD else Path(path).suffix[1:].lower()
    if kind not in FORMATS:
        raise InputError(f"cannot tell the format of '{path}'; end it in .png, .svg or .pdf")
    return kind


def rendered(figure: Any, kind: str, mark: Optional[str] = None) -> bytes:
    content, messages = _render(figure, kind, mark)
    # Whatever shows an SVG uses its own fonts.
    if kind != "svg" and _missing(messages) and _add_fonts(figure, _missing(messages)):
        content, messages = _render(figure, kind, mark)
    if kind != "svg" and (missing := _missing(messages)):
        warnings.warn(
            f"the font has no {', '.join(missing[:10])}, so the figure has boxes there; "
            "write an .svg, or install a font with them"
        )
    for message in messages:
        if "findfont" in message:
            warnings.warn(message)
        elif "collapsed to zero" in message:
            warnings.warn("the labels do not fit the figure; raise --size")
    return content + (as_comment(mark).encode() if mark and kind == "svg" else b"")


def _render(figure: Any, kind: str, mark: Optional[str]) -> tuple[bytes, list[str]]:
    """With matplotlib's warnings."""
    import matplotlib

    # Text stays text, and PDF gets the TrueType fonts that publishers ask for.
    settings = {"svg.fonttype": "none", "svg.hashsalt": "twstudy", "pdf.fonttype": 42}
    metadata = {
        "png": {METADATA_KEY: mark},
        "pdf": {METADATA_KEY: mark, "CreationDate": None},
        "svg": {"Date": None},
    }
    file, dpi = io.BytesIO(), 300 if figure.get_figwidth() < 5 else 150
    with matplotlib.rc_context(settings), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        figure.savefig(file, format=kind, dpi=dpi, metadata=metadata[kind])
    return file.getvalue(), [str(each.message) for each in caught]


def _missing(messages: list[str]) -> list[str]:
    return sorted({chr(int(code)) for code in re.findall(r"Glyph (\d+)", " ".join(messages))})


def _add_fonts(figure: Any, missing: list[str]) -> bool:
    """Lets each text fall back on the installed fonts that have the characters, if any do."""
    from matplotlib.font_manager import fontManager, get_font
    from matplotlib.text import Text

    wanted, families = set(map(ord, missing)), []
    for font in sorted(fontManager.ttflist, key=lambda each: str(each.name)):
        # The Last Resort font has a box for every character.
        if wanted and (font.style, font.weight) == ("normal", 400) and "Resort" not in font.name:
            with contextlib.suppress(OSError, RuntimeError):  # removed since it was listed
                if found := wanted & get_font(font.fname).get_charmap().keys():
                    wanted -= found
                    families.append(font.name)
    for text in figure.findobj(Text):
        text.set_fontfamily([*text.get_fontfamily(), *families])
    return bool(families)
