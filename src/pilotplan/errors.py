"""One family of errors, for whatever a user can put right."""

from collections.abc import Iterable


class PilotplanError(ValueError):
    """A problem with the user's input. The message names the cause and the mend.

    `option` is the argument at fault, where there is one, so that a form can point at its field.
    """

    def __init__(self, message: str, option: str | None = None) -> None:
        super().__init__(message)
        self.option = option


class FileError(PilotplanError):
    """A file cannot be read or written."""


class DataError(PilotplanError):
    """The data do not allow the analysis that was asked for."""


class OptionError(PilotplanError):
    """An option has an impossible value, or clashes with another."""


class ParseError(OptionError):
    """Weights, a formula, a filter or syntax cannot be understood."""


class LimitError(PilotplanError):
    """The job is larger than a documented limit."""


class UnreachableError(PilotplanError):
    """No size meets the target."""


def pointing_at(text: str, position: int) -> str:
    """Two lines for a ParseError: the text around `position`, and a caret under it."""
    start = max(0, position - 40)
    excerpt = "".join(c if c.isprintable() else " " for c in text[start : start + 72])
    return f"\n    {excerpt}\n    {' ' * (position - start)}^"


def listing(names: Iterable[object], most: int = 12, last: str = "and") -> str:
    """Names as a sentence lists them, cut short where there are many."""
    items = [str(name) for name in names]
    if len(items) > most:
        return f"{', '.join(items[:most])} and {len(items) - most} more"
    return f" {last} ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def resolve(name: str, known: Iterable[str], what: str, option: str | None = None) -> str:
    """The one of `known` that `name` means. Letter case is ignored where that is unambiguous."""
    choices = list(known)
    if name in choices:
        return name
    wanted = str(name).strip().casefold()
    alike = [choice for choice in choices if choice.casefold() == wanted]
    if len(alike) == 1:
        return alike[0]
    if alike:
        raise OptionError(f"The {what} '{name}' could be {listing(alike, last='or')}. Match its case.", option)
    from difflib import get_close_matches

    folded = {choice.casefold(): choice for choice in choices}
    nearest = get_close_matches(wanted[:200], folded, n=1)
    hint = f" Did you mean '{folded[nearest[0]]}'?" if nearest else ""
    offer = f" Choose from {listing(choices, last='or')}." if choices else ""
    raise OptionError(f"There is no {what} '{name}'.{hint}{offer}", option)
