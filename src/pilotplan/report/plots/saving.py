"""A figure becomes a file's content."""

import io
import re
import threading
import warnings
from typing import Any

from matplotlib import rc_context
from matplotlib.figure import Figure

# Text stays text, which a browser can set in any script, and PDF embeds TrueType, as journals ask.
_SETTINGS: Any = {
    "svg.fonttype": "none",
    "svg.hashsalt": "pilotplan",
    "pdf.fonttype": 42,
    "savefig.bbox": None,
}
# With no date in it, the same result gives the same file.
_METADATA: dict[str, dict[str, Any]] = {
    "svg": dict.fromkeys(("Date", "Creator", "Format", "Type")),
    "pdf": {"CreationDate": None},
}
# Matplotlib reads these settings only from its global table, so two threads must not swap it at once.
_LOCK = threading.Lock()


def figure_bytes(figure: Figure, file_format: str, dpi: int = 300) -> bytes:
    content = io.BytesIO()
    with _LOCK, rc_context(_SETTINGS), warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", "Glyph .* missing")
        figure.savefig(content, format=file_format, dpi=dpi, metadata=_METADATA.get(file_format))
    others = [found for found in caught if not str(found.message).startswith("Glyph ")]
    for found in others:
        warnings.warn(found.message, stacklevel=2)
    if len(others) < len(caught) and file_format != "svg":
        warnings.warn(
            "No installed font has all the characters in the labels. Save the plot as SVG, or install Noto Sans "
            "for their script.",
            stacklevel=2,
        )
    return content.getvalue()


def figure_svg(figure: Figure) -> str:
    """An <svg> element, to stand in a page beside others or in a file of its own."""
    svg = figure_bytes(figure, "svg").decode()
    return re.sub(r'<g id="[^"]*"', "<g", svg[svg.index("<svg") :])


class NotebookFigure(Figure):
    """Jupyter shows a plain Figure only once pyplot has been started."""

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        return figure_bytes(self, "png", 200), {"width": round(100 * self.get_figwidth())}
