"""The traffic of robots that claim stretches of their paths while they drive."""

from dataclasses import replace

from sampling_planner.arrays import Floats
from sampling_planner.protocol.core.messages import TourState
from sampling_planner.protocol.traffic.traffic import Traffic


class PathTraffic(Traffic):
    """Claims are made well ahead, so most are confirmed by the heartbeats and cost no message."""

    has_way_in_hand = False  # whether it can drive on while it waits for a claim to be seen

    def claim_line(self, line: Floats) -> int:
        """Claims a line (n, 2) that holds all of its last. Returns the serial to be witnessed."""
        self.robot.be_on(line)
        return self._renew_claim()

    def _news(self) -> tuple[object, ...]:
        """Its claim shrinks all the time, which the others need not hear at once."""
        awaited = [state.claim_number for state in self.board.states.values() if state.waiting]
        own = *self.robot.goal.tolist(), self.machine.state, self.blocker, self.has_way_in_hand
        return *own, *awaited

    def _tour_state(self) -> TourState:
        self.read_clock()
        return replace(super()._tour_state(), waiting=not self.has_way_in_hand)
