"""What robots have reported to a node."""

from collections.abc import Callable, Iterable

from sampling_planner.coroutines import Coroutine
from sampling_planner.model.readings import ReadingId
from sampling_planner.protocol.core.link import Wait
from sampling_planner.protocol.core.liveness import Liveness
from sampling_planner.protocol.core.messages import RobotState, RobotTrack, Sample
from sampling_planner.protocol.core.pace import Pace
from sampling_planner.protocol.core.timing import TIMING


class RollCall:
    """Only the node that a robot reports to judges it silent, so the nodes never disagree."""

    def __init__(self, silence_timeout: float) -> None:
        self.live = Liveness(silence_timeout)
        self.states: dict[int, RobotState] = {}  # each robot's latest
        self.seen: set[ReadingId] = set()  # every sample that has come
        self._inbox: dict[ReadingId, Sample] = {}

    def hear_sample(self, sample: Sample) -> None:
        """Holds it until `take_samples` asks for its step."""
        self._inbox[sample.id] = sample
        self.seen.add(sample.id)

    def hear_state(self, state: RobotState) -> None:
        """Keeps it, unless it has been overtaken by a later one."""
        self.live.hear(state.robot)
        known = self.states.get(state.robot, state)
        if (state.step, state.abandoned_step) >= (known.step, known.abandoned_step):
            self.states[state.robot] = state

    def is_asking(self, state: RobotState, step: int) -> bool:
        """Whether a robot needs an answer to a state that has just come to a node in that step.

        One whose sample is awaited gets none, and so it sends that again.
        """
        if state.step < step - 1:
            return True
        is_repeated = self.states.get(state.robot) == state
        lacks_sample = state.step >= step and state.sampled and state.last_reading not in self.seen
        return is_repeated and not state.busy and not lacks_sample

    def take_samples(self, step: int) -> list[Sample]:
        """Those up to a step that have come since the last call, by step and then by source."""
        due = [sample for sample in self._inbox.values() if sample.step <= step]
        for sample in due:
            del self._inbox[sample.id]
        return sorted(due, key=lambda sample: (sample.step, sample.id))

    def has_reported(self, robot: int, step: int) -> bool:
        """Whether it has finished the step, and its sample of that has come if there is one."""
        state = self.states.get(robot)
        if state is None:
            return False
        if state.step != step:
            return state.step > step
        return not state.sampled or state.last_reading in self.seen

    def await_reports(
        self, step: int, expected: Iterable[RobotTrack], pace: Pace, hurry: Callable[[], bool]
    ) -> Coroutine[None]:
        """Waits for the expected robots, for as long as they are heard to be on their way."""
        tracks = list(expected)
        live = self.live
        began = live.clock
        grace = TIMING.grace_timeouts * live.timeout
        # An order and a report must both get through a queue of which a node hears little.
        patience = pace.answer_seconds(live.timeout)
        if not pace.has_room:
            patience *= TIMING.crowded_roll_call_factor

        def is_due(track: RobotTrack) -> bool:
            if self.has_reported(track.robot, step):
                return False
            is_heard = track.robot in live and (step == 1 or live.knows(track.robot))
            took_part_last = track.step == step - 1
            return is_heard or live.clock < began + (patience if took_part_last else grace)

        def is_over() -> bool:
            return not any(map(is_due, tracks)) or hurry()

        while not is_over():
            yield Wait(is_over, grace)

    @property
    def is_waiting_for_a_vehicle(self) -> bool:
        """Whether a robot that is heard is still busy."""
        return any(state.busy and robot in self.live for robot, state in self.states.items())
