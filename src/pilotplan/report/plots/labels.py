"""Text in a plot: always plain, and fitted to the room that it has. Widths are in inches."""

import re
import unicodedata
from functools import cache, lru_cache
from typing import Any

from matplotlib import font_manager

SIZE = 9.5
SMALL = 8.5
LINE = 0.165
INK = "#222222"

# For the scripts that Matplotlib's own font lacks, on Linux, macOS and Windows.
_FALLBACKS = (
    "Noto Sans CJK JP",
    "Noto Sans Devanagari",
    "Noto Sans Thai",
    "Arial Unicode MS",
    "Hiragino Sans",
    "Microsoft YaHei",
    "Malgun Gothic",
    "Nirmala UI",
    "Leelawadee UI",
)
_LONGEST = 400


def plain(size: float = SIZE, colour: str = INK) -> dict[str, Any]:
    """The properties of any text. Neither TeX nor mathtext may read a label."""
    return {"fontsize": size, "color": colour, "fontfamily": families(), "parse_math": False, "usetex": False}


@cache
def families() -> tuple[str, ...]:
    installed = {font.name for font in font_manager.fontManager.ttflist}
    return ("DejaVu Sans", *(name for name in _FALLBACKS if name in installed), "sans-serif")


def width(text: str, size: float = SIZE) -> float:
    return max(sum(map(_advance, line)) for line in text.split("\n")) * size / 72


def fitted(text: str, room: float, most: int = 1, size: float = SIZE) -> str:
    """Wrapped to `most` lines. What is still too long loses its middle, as labels often differ at the end."""
    # Control characters and lone surrogates would make an SVG file invalid.
    text = "".join(" " if unicodedata.category(c) in ("Cc", "Cs", "Cn") else c for c in text)
    if len(text) > _LONGEST:
        text = text[: _LONGEST // 2] + text[-_LONGEST // 2 :]
    rest = re.sub(" +", " ", text).strip()
    lines: list[str] = []
    while width(rest, size) > room and len(lines) < most - 1:
        end = _fitting(rest, room, size)
        space = rest.rfind(" ", 0, end + 1)
        end = space if space > 0 else end
        lines.append(rest[:end])
        rest = rest[end:].lstrip()
    if width(rest, size) > room:
        half = (room - width("…", size)) / 2
        rest = f"{rest[: _fitting(rest, half, size)]}…{rest[-_fitting(rest[::-1], half, size) :]}"
    return "\n".join([*lines, rest])


def _fitting(text: str, room: float, size: float) -> int:
    """How many of the first characters fit, and at least one."""
    left = room * 72 / size
    for position, character in enumerate(text):
        left -= _advance(character)
        if left < 0:
            return max(1, position)
    return len(text)


@lru_cache(maxsize=4096)
def _advance(character: str) -> float:
    """In ems. A character from another font is taken to be square."""
    font = font_manager.get_font(font_manager.findfont("DejaVu Sans"))
    if not font.get_char_index(ord(character)):
        return 1.15
    font.set_size(100, 72)
    return font.load_char(ord(character)).linearHoriAdvance / 65536 / 100
