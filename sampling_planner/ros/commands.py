"""What a process makes of the operator's commands."""

import math
import time

WORDS = ("start", "pause", "resume", "abort", "recharged")
GO_WORDS = ("start", "resume")
ANY_ROBOT = 0  # among those that are recharged
# For this many seconds, the diagnostics confirm a command.
CONFIRMING_SECONDS = 2.0
# The same word within this many seconds is a repeat, and no new command.
REPEAT_WITHIN_SECONDS = 1.0


class Commands:
    """A command is a word. After it may come the mission's `fingerprint`, to be for that mission
    alone, and after `recharged` also a robot's number.
    """

    def __init__(self, fingerprint: int) -> None:
        self._fingerprint = fingerprint
        self.last = ""  # that has taken effect: start, pause, resume or abort
        self.recharged: set[int] = set()  # robots with a fresh battery
        self._heard_at: dict[str, float] = {}
        self._confirmed = ""
        self._confirmed_at = -math.inf

    @property
    def is_running(self) -> bool:
        """Whether the operator lets robots move."""
        return self.last in GO_WORDS

    @property
    def confirmed(self) -> str:
        """The command that it has just taken, with any robot's number, or else nothing."""
        is_recent = time.monotonic() < self._confirmed_at + CONFIRMING_SECONDS
        return self._confirmed if is_recent else ""

    def hear(self, text: str) -> None:
        """Takes the command, unless it is unknown, overruled, or for another mission."""
        padded = [*text.split(), "", "", ""]
        word, mission, robot = padded[:3]
        if word not in WORDS or mission not in ("", str(self._fingerprint)):
            return
        if word == "recharged":
            is_taken = self._take_battery(robot)
        else:
            is_taken = not robot and self._obey(word)
        if is_taken:
            self._confirmed = f"{word} {robot}".strip()
            self._confirmed_at = time.monotonic()

    def _take_battery(self, robot: str) -> bool:
        if robot and not robot.isdecimal():
            return False
        self.recharged.add(int(robot) if robot else ANY_ROBOT)
        return True

    def _obey(self, word: str) -> bool:
        """Whether it is now as the operator wants."""
        now = time.monotonic()
        is_repeat = now < self._heard_at.get(word, -math.inf) + REPEAT_WITHIN_SECONDS
        self._heard_at[word] = now
        if self.last == "abort":  # nothing undoes that
            return word == "abort"
        # Only a start lets a mission begin. Until then, it is as good as paused.
        if not self.last and word in ("pause", "resume"):
            return word == "pause"
        # A terminal that is still repeating its start must not undo another's pause.
        if self.last == "pause" and word in GO_WORDS and is_repeat:
            return False
        self.last = word
        return True
