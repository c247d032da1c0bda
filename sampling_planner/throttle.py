"""Warnings about what goes on for a while, or comes and goes."""

import logging
import re
import time
from collections.abc import Callable

# The pause doubles each time, so that a lasting fault neither floods the log nor is forgotten.
FIRST_PAUSE_SECONDS = 5.0
LONGEST_PAUSE_SECONDS = 300.0


class Throttle:
    """Says the same thing ever more rarely. Texts that differ only in numbers are the same."""

    def __init__(
        self, logger: logging.Logger, prefix: str = "", now: Callable[[], float] = time.monotonic
    ) -> None:
        self._logger = logger
        self._prefix = prefix
        self._now = now
        self._quiet_until: dict[str, float] = {}
        self._pauses: dict[str, float] = {}
        self._standing = ""

    def warn(self, text: str) -> bool:
        """Warns of an event, unless the like was said lately. Returns whether it did."""
        kind = _kind_of(text)
        if self._now() < self._quiet_until.get(kind, 0.0):
            return False
        pause = self._pauses.get(kind, FIRST_PAUSE_SECONDS)
        self._quiet_until[kind] = self._now() + pause
        self._pauses[kind] = min(2 * pause, LONGEST_PAUSE_SECONDS)
        self._logger.warning("%s%s", self._prefix, text)
        return True

    def show(self, problem: str | None) -> None:
        """Warns of a state, once for as long as it lasts. `problem` is None if all is well."""
        if not problem:
            self._standing = ""
        elif _kind_of(problem) != self._standing and self.warn(problem):
            self._standing = _kind_of(problem)


def _kind_of(text: str) -> str:
    """The text without its numbers."""
    return re.sub(r"-?\d[\d.e+-]*", "#", text)
