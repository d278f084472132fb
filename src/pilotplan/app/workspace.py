"""What a visit holds between its requests: its upload, and what was last computed from it."""

import contextlib
import re
import tempfile
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

Kept = TypeVar("Kept")
_MOST_KEPT = 6


@dataclass
class Workspace:
    """`progress` takes the studies done and their total, and raises if the work is no longer wanted."""

    upload: Path | None = None
    progress: Callable[[int, int], None] = lambda done, total: None
    _kept: dict[str, Any] = field(default_factory=dict)

    def remember(self, key: object, compute: Callable[[], Kept]) -> Kept:
        """So that a new target does not read the file and fit the model again."""
        text = repr(key)
        value: Kept = self._kept.pop(text) if text in self._kept else compute()
        self._kept[text] = value
        if len(self._kept) > _MOST_KEPT:
            del self._kept[next(iter(self._kept))]
        return value

    def receive(self, stored: str, name: str) -> None:
        """Take over a file from Shiny, which deletes its folder when the visit ends."""
        self.forget()
        path = Path(stored).resolve()
        # The browser could name any path here, as Shiny lets it set any input.
        root = path.parent.parent
        if root.parent != Path(tempfile.gettempdir()).resolve() or not root.name.startswith("fileupload-"):
            return
        # Under its own name, messages and the report call the file what the user does.
        with contextlib.suppress(OSError, ValueError):
            path = path.rename(path.with_name(re.sub(r"[/\\\x00-\x1f]", "_", name)))
        self.upload = path

    def forget(self) -> None:
        if self.upload:
            with contextlib.suppress(OSError):
                self.upload.unlink()
        self.upload, self._kept = None, {}
