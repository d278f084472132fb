"""The plots of a result."""

from os import PathLike

from matplotlib.figure import Figure

from pilotplan.errors import OptionError, listing
from pilotplan.report.files import check_output, write_whole
from pilotplan.report.plots.catalogue import Picture, pictures
from pilotplan.report.plots.saving import figure_bytes, figure_svg
from pilotplan.result import Result

__all__ = ["alt_text", "figure_svg", "kinds", "plot"]


def kinds(result: Result) -> tuple[str, ...]:
    """The kinds of plot that this result has, the main one first."""
    return tuple(pictures(result))


def plot(result: Result, kind: str | None = None, path: str | PathLike[str] | None = None) -> Figure:
    """Draw the main plot, or the named kind. With `path`, also save it as PNG, SVG or PDF."""
    picture = _chosen(result, kind)
    target = None if path is None else check_output(path, result._inputs(), "plot")
    figure = picture.draw()
    if target:
        write_whole(target, figure_bytes(figure, target.suffix.lower().removeprefix(".")))
    return figure


def alt_text(result: Result, kind: str | None = None) -> str:
    """What the plot shows, for a reader who cannot see it."""
    return _chosen(result, kind).alt


def _chosen(result: Result, kind: str | None) -> Picture:
    available = pictures(result)
    if not available:
        raise OptionError("This result has no plot. Leave out --plot; --report saves its tables.", "plot")
    name = next(iter(available)) if kind is None else str(kind).strip().casefold().replace("_", "-")
    if name not in available:
        hint = " To save a plot, give the file as path." * name.endswith((".png", ".svg", ".pdf"))
        raise OptionError(
            f"This result has no plot of the kind '{kind}'. Choose from {listing(available, last='or')}.{hint}",
            "plot_kind",
        )
    return available[name]
