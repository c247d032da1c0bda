"""What is worth keeping of the messages that a mission sends to all."""

import logging

from sampling_planner.io.runs.logs import LogCollector, Logs
from sampling_planner.model.readings import ReadingId
from sampling_planner.protocol.core.messages import (
    CrewView,
    LogBatch,
    Message,
    MissionUpdate,
    PlanProgress,
    Sample,
    Status,
)

logger = logging.getLogger(__name__)


class RunLog:
    """Keeps a run's samples, statuses, searches and an operator's changes in memory.

    Attributes
    ----------
    samples
        Each once, however often it was sent.
    timed
        The readings and the tracks of a timed mission, which has no samples.
    statuses
        The latest of each node for each step, by node and step.
    searches
        The progress of each search that the robots made.
    update
        All that an operator has changed, if anything.
    step
        The last step that a node has been through.
    """

    def __init__(self) -> None:
        self.samples: dict[ReadingId, Sample] = {}
        self.timed = LogCollector()
        self.statuses: dict[tuple[int, int], Status] = {}
        self.searches: list[PlanProgress] = []
        self.update: MissionUpdate | None = None
        self.step = 0
        self._revision = 0

    def is_news(self, message: Message) -> bool:
        """Whether `note` would keep it, or might keep a part of it."""
        if isinstance(message, Sample):
            return message.id not in self.samples
        if isinstance(message, CrewView):
            return message.revision > self._revision
        return isinstance(message, Status | PlanProgress | LogBatch)

    def note(self, message: Message) -> None:
        """Keeps it if it is news, and logs a warning if it tells of trouble."""
        if not self.is_news(message):
            return
        if isinstance(message, Sample):
            self.samples[message.id] = message
        elif isinstance(message, LogBatch):
            self.timed.add(Logs.of([message]))
        elif isinstance(message, CrewView):
            self._revision = message.revision
            self.update = message.update
        elif isinstance(message, PlanProgress):
            self.searches.append(message)
        elif isinstance(message, Status):
            self.statuses[message.node, message.step] = message
            self.step = max(self.step, message.step)
            _warn_of_trouble(message)

    @property
    def sample_count(self) -> int:
        """The rows of samples.csv, in any kind of mission."""
        return len(self.samples) + len(self.timed)

    @property
    def histories(self) -> dict[int, list[float]]:
        """The objective in each iteration, by the step after which the robots planned."""
        histories: dict[int, list[float]] = {}
        for search in sorted(self.searches, key=lambda search: search.step):
            for covering in search.covering.tolist():
                histories.setdefault(search.step, []).append(covering)
        return histories


def _warn_of_trouble(status: Status) -> None:
    if status.fallbacks:
        logger.warning(
            "step %d could not be agreed, so robots fall back to safe moves.", status.step
        )
    if status.unconverged_solves and status.node == 1:
        logger.warning("step %d: a linear solve did not converge.", status.step)
