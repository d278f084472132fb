"""What every result can do: print, turn into JSON, plot and save a report."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from os import PathLike
    from pathlib import Path

    from matplotlib.figure import Figure

    from pilotplan.report.document import Document


class Result(ABC):
    """Subclasses are frozen dataclasses with `repr=False`, so that a prompt shows the report."""

    warnings: tuple[str, ...]

    @abstractmethod
    def _fields(self) -> dict[str, Any]:
        """The JSON object, apart from its warnings."""

    @abstractmethod
    def _document(self) -> Document:
        """The report, for any renderer."""

    def _inputs(self) -> tuple[Path, ...]:
        """The files that the result came from, which no output may replace."""
        return ()

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints. A figure that does not exist is None."""
        return {key: _plain(value) for key, value in {**self._fields(), "warnings": self.warnings}.items()}

    def plot(self, kind: str | None = None, path: str | PathLike[str] | None = None) -> Figure:
        """Draw the main plot, or the named kind. With `path`, also save it as PNG, SVG or PDF."""
        from pilotplan.report.plots import plot

        return plot(self, kind, path)

    def report(self, path: str | PathLike[str], command: str | None = None) -> None:
        """Save one self-contained HTML page. `command` is shown as the way to repeat the result."""
        from pilotplan.report.page import save_page

        save_page(self, path, command)

    def __repr__(self) -> str:
        from pilotplan.report.text import render_text

        return render_text(self._document())

    def _repr_html_(self) -> str:
        from pilotplan.report.html import render_fragment

        return render_fragment(self._document())


def _plain(value: Any) -> Any:
    """Strict JSON has no NumPy types, NaN or infinity."""
    if isinstance(value, Result):
        return value.to_dict()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
