"""Warnings about what goes on for a while, or comes and goes."""

import logging
import re
import time
from collections.abc import Callable

FIRST_PAUSE, LONGEST_PAUSE = 5.0, 300.0


class Throttle:
    """Says the same thing ever more rarely. Texts that differ only in numbers are the same."""

    def __init__(
        self, logger: logging.Logger, prefix: str = "", now: Callable[[], float] = time.monotonic
    ) -> None:
        self._logger, self._prefix, self._now = logger, prefix, now
        self._quiet_until: dict[str, float] = {}
        self._pauses: dict[str, float] = {}
        self._standing = ""

    def warn(self, text: str) -> bool:
        """Of an event. Returns whether it was said."""
        kind = _kind_of(text)
        if self._now() < self._quiet_until.get(kind, 0.0):
            return False
        pause = self._pauses.get(kind, FIRST_PAUSE)
        self._quiet_until[kind] = self._now() + pause
        self._pauses[kind] = min(2 * pause, LONGEST_PAUSE)
        self._logger.warning("%s%s", self._prefix, text)
        return True

    def show(self, problem: str | None) -> None:
        """Of a state, which is said once for as long as it lasts. None if all is well."""
        if not problem:
            self._standing = ""
        elif _kind_of(problem) != self._standing and self.warn(problem):
            self._standing = _kind_of(problem)


def _kind_of(text: str) -> str:
    return re.sub(r"-?\d[\d.e+-]*", "#", text)
