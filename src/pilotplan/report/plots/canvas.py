"""The frame that every plot shares: its size, margins, colours and legend.

Margins are worked out from the text, in inches. Matplotlib's layout engines would draw each figure twice.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from pilotplan.report.plots.labels import INK, LINE, SMALL, families, fitted, plain, width
from pilotplan.report.plots.saving import NotebookFigure

# Okabe and Ito's palette. No series differs from another by colour alone.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#222222", "#e69f00")
BLUE, ORANGE = COLOURS[:2]
GREY = "#6b6b6b"
MARKERS = ("o", "s", "^", "D", "v", "P")
DASHES: tuple[Any, ...] = ("-", (0, (5, 1.5)), (0, (5, 1.2, 1, 1.2)), (0, (1, 1)), (0, (9, 2)), (0, (2, 2)))
REFERENCE: dict[str, Any] = {"color": INK, "linewidth": 0.9, "linestyle": (0, (4, 3))}

WIDTH = 6.5
_EDGE = 0.12
_RIGHT = 0.3
_AXIS_LABEL = 0.3
_HANDLE = 0.62
_LEGEND_ROW = 0.19


@dataclass
class Canvas:
    """Draw on `axes`, then call `finish`. `height` is that of the axes, and `width` that of the whole."""

    height: float = 2.9
    width: float = WIDTH
    panels: int = 1
    # Lines of tick labels under the axes.
    tick_lines: int = 1
    notes: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.figure = NotebookFigure(facecolor="white", dpi=100)
        self.figure.set_layout_engine("none")
        self.all_axes = [_styled(self.figure.add_axes((0, 0, 1, 1))) for _ in range(self.panels)]
        self._keys: list[tuple[Artist | tuple[Artist, ...], str]] = []
        self._x_labels = [""] * self.panels

    @property
    def axes(self) -> Axes:
        return self.all_axes[0]

    def key(self, handle: Artist | tuple[Artist, ...], text: str) -> None:
        """Add to the legend. Matplotlib's own gathering would drop a label that starts with an underscore."""
        self._keys.append((handle, fitted(text, self.width - 2 * _EDGE - _HANDLE, size=SMALL)))

    def label(self, x: str, y: str = "", panel: int = 0) -> None:
        self._x_labels[panel] = x
        self.all_axes[panel].set_ylabel(fitted(y, self.height + 0.3), labelpad=6, **plain())

    def rows(self, positions: Sequence[int], labels: Sequence[str]) -> None:
        """Name the rows of a plot that runs from top to bottom."""
        self.axes.set_yticks(positions, labels, **plain(SMALL))
        self.axes.tick_params(axis="y", length=0, pad=6)
        self.axes.spines["left"].set_visible(False)

    def finish(self) -> Figure:
        note = fitted(" ".join(self.notes), self.width - 2 * _EDGE - 0.1, 4, SMALL)
        below = _EDGE + 0.3 + LINE * self.tick_lines + (LINE * (note.count("\n") + 1) + 0.03 if note else 0)
        columns = self._legend_columns()
        total = below + self.height + _LEGEND_ROW * math.ceil(len(self._keys) / columns) + 0.18 + _EDGE
        self.figure.set_size_inches(self.width, total)
        left = max(map(_left_margin, self.all_axes))
        span = (self.width - _RIGHT) / self.panels - left
        for panel, axes in enumerate(self.all_axes):
            start = left + panel * (span + left)
            axes.set_position((start / self.width, below / total, span / self.width, self.height / total))
            axes.set_xlabel(fitted(self._x_labels[panel], span + _RIGHT), labelpad=5, **plain())
        if note:
            self.figure.text(_EDGE / self.width, _EDGE / total, note, va="bottom", **plain(SMALL, "#555555"))
        if self._keys:
            self._legend(columns, left, total)
        return self.figure

    def _legend_columns(self) -> int:
        """As few rows as will fit."""
        widths = [width(text, SMALL) + _HANDLE for _, text in self._keys]
        for rows in range(1, len(widths)):
            columns = math.ceil(len(widths) / rows)
            if self._legend_width(widths, columns) <= self.width - 2 * _EDGE:
                return columns
        return 1

    @staticmethod
    def _legend_width(widths: list[float], columns: int) -> float:
        """Matplotlib fills column by column, and the first columns take what is left over."""
        rows, longer = divmod(len(widths), columns)
        starts = [column * rows + min(column, longer) for column in range(columns + 1)]
        return sum(max(widths[starts[column] : starts[column + 1]]) for column in range(columns))

    def _legend(self, columns: int, left: float, total: float) -> None:
        handles, texts = zip(*self._keys, strict=True)
        needed = self._legend_width([width(text, SMALL) + _HANDLE for text in texts], columns)
        start = max(_EDGE, min(left, self.width - _EDGE - needed))
        legend = self.figure.legend(
            handles,
            [""] * len(texts),
            loc="upper left",
            bbox_to_anchor=(start / self.width, 1 - _EDGE / total),
            ncols=columns,
            frameon=False,
            fontsize=SMALL,
            borderpad=0,
            borderaxespad=0,
            handlelength=2.8,
            handletextpad=0.6,
            columnspacing=1.6,
        )
        for entry, text in zip(legend.get_texts(), texts, strict=True):
            entry.set(text=text, **plain(SMALL))


def _left_margin(axes: Axes) -> float:
    ticks = axes.yaxis.get_major_formatter().format_ticks(list(axes.yaxis.get_majorticklocs()))
    widest = max((width(tick, SMALL) + 0.12 for tick in ticks), default=0)
    return _EDGE + widest + (_AXIS_LABEL if axes.get_ylabel() else 0)


def _styled(axes: Axes) -> Axes:
    axes.set_facecolor("white")
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set(color=GREY, linewidth=0.8)
    axes.tick_params(color=GREY, labelcolor=INK, labelsize=SMALL, labelfontfamily=families(), length=3)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10]))
        axis.get_offset_text().set(fontsize=SMALL, color=INK)
    return axes
