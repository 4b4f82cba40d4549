"""Where the engine's messages and progress go."""

import logging
import os
import sys
import warnings
from types import FrameType
from typing import Any, Self

LOGGER = logging.getLogger("episweep")
BAR_WIDTH = 24
QUIET_SECONDS = 0.5  # work that ends sooner shows no bar


class EpisweepWarning(UserWarning):
    """A reason to doubt a result, or a setting that had no effect."""


def warn(text: str) -> None:
    """As if from the user's own line."""
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame and os.path.dirname(frame.f_code.co_filename) == os.path.dirname(__file__):
        frame, level = frame.f_back, level + 1
    warnings.warn(text, EpisweepWarning, stacklevel=level)


def notebook_display() -> Any:
    """IPython's `display`, if this runs in a notebook's kernel."""
    ipython = sys.modules.get("IPython")
    if ipython and hasattr(ipython.get_ipython(), "kernel"):
        return ipython.display.display
    return None


class Listener:
    """For one call. Warnings wait for its end, so that a filter cannot cut the work short."""

    def __init__(self) -> None:
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self._handle: Any = None
        self._has_drawn = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._handle:
            self._handle.update({"text/plain": ""}, raw=True)
        elif self._has_drawn:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)
        for text in self.warnings:
            warn(text)

    def message(self, is_warning: bool, text: bytes) -> None:
        decoded = text.decode(errors="replace")
        if is_warning:
            self.warnings.append(decoded)
        else:
            self.notes.append(decoded)
            LOGGER.info("%s", decoded)

    def progress(self, share: float, text: str, seconds: float) -> None:
        if seconds < QUIET_SECONDS:
            return
        line = f"[{'#' * int(share * BAR_WIDTH):.<{BAR_WIDTH}}] {int(100 * share):3}%  {text}"
        if self._handle:
            self._handle.update({"text/plain": line}, raw=True)
        elif display := notebook_display():
            self._handle = display({"text/plain": line}, raw=True, display_id=True)
        elif sys.stderr and sys.stderr.isatty():
            print(f"\r\x1b[K{line}", end="", file=sys.stderr, flush=True)
            self._has_drawn = True
