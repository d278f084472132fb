"""A report's content, apart from how it is shown. Every string in it is plain text."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias


@dataclass(frozen=True)
class Table:
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    note: str = ""
    # These columns are set left and may wrap. The others hold figures: set right, never broken.
    text_columns: Sequence[int] = (0,)


@dataclass(frozen=True)
class Paragraph:
    text: str
    title: str = ""


Block: TypeAlias = Table | Paragraph


@dataclass(frozen=True)
class Document:
    """Renderers show the answer first, then the warnings, then the blocks."""

    title: str
    answer: Sequence[str]
    blocks: Sequence[Block] = ()
    warnings: Sequence[str] = ()
