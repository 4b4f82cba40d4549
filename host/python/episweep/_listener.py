"""Where the engine's messages and progress go."""

import atexit
import logging
import os
import re
import sys
import threading
import time
import warnings
from types import FrameType
from typing import Any, Self

from episweep import _core

LOGGER = logging.getLogger("episweep")
BAR_WIDTH = 24
QUIET_SECONDS = 0.5  # work that ends sooner shows no bar


BUSY: dict[object, threading.Thread] = {}  # the thread of each call that is under way
EXITING: list[threading.Thread] = []  # the thread that ends the interpreter, once it does


@atexit.register
def end_calls() -> None:
    """A daemon thread that was inside the engine when the interpreter ended would abort it."""
    EXITING.append(threading.current_thread())
    while any(thread.is_alive() for thread in list(BUSY.values())):
        time.sleep(0.01)


def stop_if_exiting() -> None:
    if EXITING and EXITING[0] is not threading.current_thread():
        raise SystemExit


class EpisweepWarning(UserWarning):
    """A reason to doubt a result. `kind` names its cause, and `values` holds its figures."""

    def __init__(
        self, text: str, kind: str = "input", values: dict[str, float] | None = None
    ) -> None:
        super().__init__(text)
        self.kind = kind
        self.values = values or {}


def warn(text: str, kind: str = "input", values: dict[str, float] | None = None) -> None:
    """As if from the user's own line."""
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame and os.path.dirname(frame.f_code.co_filename) == os.path.dirname(__file__):
        frame, level = frame.f_back, level + 1
    warnings.warn(EpisweepWarning(text, kind, values), stacklevel=level)


def notebook_display() -> Any:
    """IPython's `display`, if this runs in a notebook's kernel."""
    ipython = sys.modules.get("IPython")
    if ipython and hasattr(ipython.get_ipython(), "kernel"):
        return ipython.display.display
    return None


class Listener:
    """For one call. Warnings wait for its end, so that a filter cannot cut the work short."""

    def __init__(self, sweep: bytes = b"") -> None:
        """`sweep` is the text that was made of a dict, if one was."""
        self.printed = ""
        self.notes: list[str] = []
        self.diagnostics: list[dict[str, Any]] = []
        self._sweep = sweep
        self._handle: Any = None
        self._has_drawn = False

    def __enter__(self) -> Self:
        stop_if_exiting()
        BUSY[self] = threading.current_thread()
        return self

    def __exit__(self, _kind: object, error: BaseException | None, _trace: object) -> None:
        place = re.match(r"sweep\.toml:(\d+):(\d+)", str(error)) if self._sweep else None
        if error and place:
            path = _core.key_path(self._sweep, int(place[1]), int(place[2]))
            error.args = ((path or "the sweep") + str(error)[place.end() :],)
        if error and self.printed:
            error.add_note(self.printed)
        del BUSY[self]
        if self._handle:
            self._handle.update({"text/plain": ""}, raw=True)
        elif self._has_drawn:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)
        for diagnostic in self.diagnostics:
            warn(**diagnostic)

    def note(self, text: str) -> None:
        self.notes.append(text)
        LOGGER.info("%s", text)

    def diagnostic(self, kind: str, text: str, values: dict[str, float]) -> None:
        self.diagnostics.append({"kind": kind, "text": text, "values": values})

    def write(self, text: str) -> None:
        """The engine calls it many times a second, whether or not there is any text."""
        self.printed += text
        stop_if_exiting()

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
