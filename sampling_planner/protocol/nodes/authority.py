"""Decides whether the nodes that can reach each other may plan for the whole region.

Nodes that are cut off may be moving robots too. So a part of the network is *in charge* only if no
other part can have a robot to move. Otherwise each node keeps its robots within its own cell.
docs/protocol.md has the whole argument.
"""

from dataclasses import dataclass, replace
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from sampling_planner.coroutines import Coroutine
from sampling_planner.protocol.core.messages import RobotState
from sampling_planner.protocol.core.network import Network
from sampling_planner.protocol.nodes.consensus import Agreement
from sampling_planner.protocol.nodes.knowledge import Knowledge, LegEnd


@dataclass(frozen=True)
class Authority:
    """What the nodes that can reach each other have found in a step."""

    in_charge: bool  # they may plan for the whole region
    in_step: bool  # all had finished the last step together, so their planners agree
    active: set[int]  # the robots that have reported to their owners, as far as this node knows
    is_idle: bool  # none of these nodes can move a robot
    elapsed: float  # the latest time that a vehicle has reported; 0 if none has, or it is not asked


class _Doubts(NamedTuple):
    """The reasons for a census. Each holds for all nodes if it holds for one."""

    out_of_step: bool  # a node did not finish the last step with the others
    robots_changed: bool  # a robot has fallen silent, or a parked one is back
    robot_unreported: bool  # a robot is known to have got this far, but has not told its owner
    robot_changed_node: bool  # a robot has given up on a node in this step, or has restarted


class _Continuity(IntEnum):
    """The evidence that no other part has been in charge since this one was. More is stronger."""

    NONE = 0
    # A robot that was not parked has stayed with these nodes, but they have lost other nodes.
    KEPT_A_ROBOT = 1
    # A robot has stayed with these nodes, and so have all nodes that were in charge with them.
    KEPT_A_ROBOT_AND_ALL_NODES = 2


class _Census(NamedTuple):
    """Of all nodes that can reach each other."""

    continuity: _Continuity
    active: set[int]  # the robots that have reported to them
    can_move_alone: bool  # one of them has a robot that it may move within its own cell


class AuthorityCheck:
    """A node's memory of when it was last in charge, and its part in each step's check."""

    def __init__(self, knowledge: Knowledge, robots: range, needs_time: bool) -> None:
        """With `needs_time`, the nodes also agree on how much time has really passed."""
        self._knowledge = knowledge
        self._robots = robots
        self._needs_time = needs_time
        # The last step in which this node was in charge, and the nodes that were absent then.
        self._charge_step = 0
        self._charge_absent: frozenset[int] = frozenset()
        self._parked: set[int] = set()
        # Those that some node may hold for parked, since not all may have heard the last census.
        self._perhaps_parked: set[int] = set()

    def run(
        self,
        step: int,
        network: Network,
        agreement: Agreement,
        own: list[RobotState],
        *,
        in_step: bool,
        can_move_alone: bool,
    ) -> Coroutine[Authority]:
        """One maximum if nothing is amiss, and else a census. `own` are this cell's reports."""
        knowledge = self._knowledge
        if in_step:
            self._perhaps_parked = set(self._parked)
        own_doubts = self._doubts(step, network, own, in_step)
        doubts, elapsed = yield from self._share_doubts(agreement, own_doubts, own)
        if not any(doubts) and not network.absent:
            self._take_charge(step, network)
            return Authority(
                in_charge=True,
                in_step=True,
                active={robot for robot, track in knowledge.tracks.items() if track.step == step},
                is_idle=len(self._parked) == len(self._robots),
                elapsed=elapsed,
            )

        yield from knowledge.flood_tracks(network)
        if doubts.out_of_step:
            yield from knowledge.redistribute(network)
        own_census = _Census(
            continuity=self._continuity(network, own),
            active={state.robot for state in own},
            can_move_alone=can_move_alone,
        )
        census = yield from self._share_census(agreement, own_census)
        missing = set(self._robots) - census.active
        in_charge = self._may_take_charge(network, missing, census.continuity)
        if in_charge:
            self._take_charge(step, network)
            self._park(missing)
        return Authority(
            in_charge=in_charge,
            in_step=not doubts.out_of_step,
            active=census.active,
            is_idle=not census.active or not (in_charge or census.can_move_alone),
            elapsed=elapsed,
        )

    def _doubts(self, step: int, network: Network, own: list[RobotState], in_step: bool) -> _Doubts:
        reported = {state.robot for state in own}
        answered_for = self._knowledge.in_cell(network, LegEnd.EITHER)
        standing_here = self._knowledge.in_cell(network, LegEnd.START)
        has_fallen_silent = any(track.step < step and not track.parked for track in answered_for)
        return _Doubts(
            out_of_step=not in_step,
            robots_changed=has_fallen_silent or bool(reported & self._parked),
            robot_unreported=any(
                track.step >= step and track.robot not in reported for track in standing_here
            ),
            robot_changed_node=any(state.abandoned_step >= step for state in own),
        )

    def _share_doubts(
        self, agreement: Agreement, doubts: _Doubts, own: list[RobotState]
    ) -> Coroutine[tuple[_Doubts, float]]:
        """Everyone's doubts, and the latest time, which shares their round."""
        values = [float(doubt) for doubt in doubts]
        if self._needs_time:
            values.append(max((state.clock for state in own), default=0.0))
        largest = yield from agreement.largest(np.array(values))
        elapsed = float(largest[-1]) if self._needs_time else 0.0
        return _Doubts(*map(bool, largest[: len(doubts)])), elapsed

    def _share_census(self, agreement: Agreement, own: _Census) -> Coroutine[_Census]:
        """On the wire it is the continuity, a flag for each robot, and `can_move_alone`."""
        flags = [robot in own.active for robot in self._robots]
        values = np.array([own.continuity, *flags, own.can_move_alone], dtype=float)
        continuity, *are_active, can_move_alone = yield from agreement.largest(values)
        return _Census(
            # A number that no node can have sent proves nothing.
            continuity=next((c for c in _Continuity if c == continuity), _Continuity.NONE),
            active={robot for robot, flag in zip(self._robots, are_active, strict=True) if flag},
            can_move_alone=bool(can_move_alone),
        )

    def _continuity(self, network: Network, own: list[RobotState]) -> _Continuity:
        stayed = {state.robot for state in own if state.abandoned_step <= self._charge_step}
        if not self._charge_step or not stayed:
            return _Continuity.NONE
        if network.absent <= self._charge_absent:
            return _Continuity.KEPT_A_ROBOT_AND_ALL_NODES
        # A parked robot proves nothing, since the nodes that were lost may be going on without it.
        return _Continuity.KEPT_A_ROBOT if stayed - self._perhaps_parked else _Continuity.NONE

    def _may_take_charge(
        self, network: Network, missing: set[int], continuity: _Continuity
    ) -> bool:
        """Whether it is known where the missing robots are, and no other part can move them."""
        tracks = self._knowledge.tracks
        if not missing <= tracks.keys():
            return False
        if not network.absent or not missing:
            return True
        if continuity is _Continuity.KEPT_A_ROBOT:
            return all(tracks[robot].parked for robot in missing)
        return continuity is _Continuity.KEPT_A_ROBOT_AND_ALL_NODES

    def _take_charge(self, step: int, network: Network) -> None:
        self._charge_step = step
        self._charge_absent = network.absent

    def _park(self, robots: set[int]) -> None:
        self._parked = robots
        self._perhaps_parked |= robots
        tracks = self._knowledge.tracks
        for robot in robots:
            tracks[robot] = replace(tracks[robot], parked=True)
