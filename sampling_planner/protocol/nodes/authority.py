"""Decides whether the nodes that can reach each other may plan for the whole region.

Nodes that are cut off may be moving robots too. So a part of the network is *in charge* only if no
other part can have a robot to move. Otherwise each node keeps its robots within its own cell.
"""

from dataclasses import dataclass, replace

import numpy as np

from sampling_planner.coroutines import Coroutine
from sampling_planner.protocol.core.messages import RobotState
from sampling_planner.protocol.core.network import Network
from sampling_planner.protocol.nodes.consensus import Agreement
from sampling_planner.protocol.nodes.knowledge import Knowledge


@dataclass(frozen=True)
class Authority:
    in_charge: bool
    in_step: bool  # all had finished the last step together, so their planners agree
    active: set[int]  # the robots that have reported to their owners, as far as this node knows
    is_idle: bool  # none of these nodes can move a robot
    elapsed: float  # the latest time that a vehicle has reported; 0 if none has, or it is not asked


class AuthorityCheck:
    def __init__(self, knowledge: Knowledge, robots: int) -> None:
        self._knowledge, self._robots = knowledge, robots
        # The last step in which this node was in charge, and who was absent then.
        self._charge_step, self._charge_absent = 0, frozenset[int]()
        self._parked: set[int] = set()
        # Those that some node may hold for parked, since not all may have heard the last verdict.
        self._perhaps_parked: set[int] = set()

    def take(
        self,
        step: int,
        network: Network,
        agreement: Agreement,
        own: list[RobotState],
        in_step: bool,
        can_move_alone: bool,
        needs_time: bool,
    ) -> Coroutine[Authority]:
        """`own` are the reports of this cell's robots."""
        knowledge, reported = self._knowledge, {state.robot for state in own}
        if in_step:
            self._perhaps_parked = set(self._parked)
        answered_for = knowledge.in_cell(network, ends=slice(None))
        changed = any(t.step < step and not t.parked for t in answered_for) or bool(
            reported & self._parked
        )
        doubtful = any(
            t.step >= step and t.robot not in reported for t in knowledge.in_cell(network, slice(1))
        )
        strayed = any(state.abandoned_step >= step for state in own)
        clock = [max((state.clock for state in own), default=0.0)] * needs_time
        answers = yield from agreement.largest(
            np.array([not in_step, changed, doubtful, strayed, *clock], float)
        )
        flags, elapsed = answers[:4], float(answers[4:].sum())
        if not flags.any() and not network.absent:
            self._charge_step, self._charge_absent = step, network.absent
            in_range = {robot for robot, track in knowledge.tracks.items() if track.step == step}
            return Authority(True, True, in_range, len(self._parked) == self._robots, elapsed)

        yield from knowledge.flood_tracks(network)
        if flags[0]:
            yield from knowledge.redistribute(network)
        news = np.zeros(self._robots + 2)
        news[list(reported)], news[-1] = 1, can_move_alone
        # A robot that has stayed with these nodes shows that no others have been in charge since.
        # A parked one does not: others may be going on without it.
        stayed = {state.robot for state in own if state.abandoned_step <= self._charge_step}
        if self._charge_step and stayed:
            has_not_shrunk = network.absent <= self._charge_absent
            news[0] = 2 if has_not_shrunk else bool(stayed - self._perhaps_parked)
        news = yield from agreement.largest(news)
        active = {int(robot) for robot in np.flatnonzero(news[1:-1]) + 1}
        missing = [knowledge.tracks.get(r) for r in range(1, self._robots + 1) if r not in active]
        known = [track for track in missing if track is not None]
        harmless = news[0] == 2 or (news[0] == 1 and all(track.parked for track in known))
        in_charge = len(known) == len(missing) and (not network.absent or not missing or harmless)
        if in_charge:
            self._charge_step, self._charge_absent = step, network.absent
            self._parked = {track.robot for track in known}
            self._perhaps_parked |= self._parked
            knowledge.tracks |= {track.robot: replace(track, parked=True) for track in known}
        is_idle = not active or not (in_charge or news[-1])
        return Authority(bool(in_charge), not flags[0], active, is_idle, elapsed)
