"""What a static node does in each step: hear its robots, plan with its neighbours, give orders."""

from collections.abc import Callable
from dataclasses import replace
from itertools import compress

import numpy as np

from sampling_planner.arrays import Floats
from sampling_planner.geometry.moves import allowed_moves
from sampling_planner.planners.survey import Notes, Situation
from sampling_planner.planners.team import Talk
from sampling_planner.protocol.actor import Outgoing
from sampling_planner.protocol.consensus import CONSENSUS
from sampling_planner.protocol.link import Link
from sampling_planner.protocol.messages import (
    Action,
    Message,
    RobotState,
    RobotTrack,
    Roster,
    RoundMessage,
    Sample,
    Status,
    Waypoint,
)
from sampling_planner.protocol.mission import NodeMission
from sampling_planner.protocol.node_team import NodeTeam
from sampling_planner.protocol.roll_call import RollCall, latest_tracks
from sampling_planner.protocol.script import Scripted


def _positions(items: list[Sample] | list[RobotTrack]) -> Floats:
    return np.reshape([(item.x, item.y) for item in items], (-1, 2))


class StaticNode(Scripted):
    """The stopwatch times the planning for the status, and decides nothing."""

    def __init__(self, mission: NodeMission, number: int, stopwatch: Callable[[], float]) -> None:
        super().__init__(Link(number, mission.silence_timeout))
        self.number = number
        self._survey, self._network = mission.survey, mission.network
        self.samples = self._prior_samples()
        self._stopwatch = stopwatch
        self._agreement = CONSENSUS[mission.consensus](self._network, self._link)
        self._planner = mission.method.for_cell(self._network.cells[number])
        self._remembered_steps = mission.method.scope.steps
        self._roll_call = RollCall(mission.silence_timeout)

    def receive(self, message: Message) -> None:
        if isinstance(message, RoundMessage):
            self._link.deliver(message)
        elif isinstance(message, RobotState | Sample):
            self._roll_call.hear(message)

    def _prior_samples(self) -> list[Sample]:
        """Those in range, at step 0 or before. One outside the region would have no owner."""
        survey, earlier = self._survey, self._survey.earlier
        near = self._network.near(self.number, earlier.points, self._network.sample_reach)
        return [
            Sample(int(index), int(time // survey.step_duration), time, x, y, earlier.values[index])
            for index in np.flatnonzero(near & survey.region.contains(earlier.points))
            for x, y, time in [earlier.sites[index].tolist()]
        ]

    def _run_mission(self) -> Talk[None]:
        self._roll_call.expect(
            RobotTrack(robot, 0, x, y, x, y)
            for robot, (x, y) in enumerate(self._survey.starts.tolist(), start=1)
            if self._owns(np.array([x, y]))
        )
        yield from self._roll_call.gather()
        collected = 0
        for step in range(1, self._survey.steps + 1):
            self._link.open_step(step)
            own_tracks, new_samples = yield from self._roll_call.take(step)
            collected += len(new_samples)
            if step < self._survey.steps:
                tracks = yield from self._swap_rosters(step, own_tracks, new_samples)
                started = self._stopwatch()
                notes = yield from self._plan(step, tracks)
                seconds = self._stopwatch() - started
            else:
                notes, seconds = Notes(), 0.0
                for track in own_tracks:
                    self._order(track.robot, step, Action.FINISH, track.position)
            status = Status(
                node=self.number,
                step=step,
                samples_collected=collected,
                samples_held=len(self.samples),
                robots_silent=sum(track.step < step for track in own_tracks),
                planning_seconds=seconds,
                **vars(self._link.cost),
                **vars(notes),
            )
            self._link.outbox.append(Outgoing(status))

    def _swap_rosters(
        self, step: int, tracks: list[RobotTrack], samples: list[Sample]
    ) -> Talk[list[RobotTrack]]:
        """Brings the working set up to date, and returns the tracks of all robots in range."""
        network, neighbours = self._network, self._network.neighbours(self.number)
        segments = np.reshape([track.segment for track in tracks], (-1, 2, 2))
        self._link.open_round(hops=1 if neighbours else 0)
        for neighbour in neighbours:
            near_samples = network.near(neighbour, _positions(samples), network.sample_reach)
            near_ends = network.near(neighbour, segments, network.robot_reach)
            self._link.send(
                neighbour,
                Roster,
                samples=list(compress(samples, near_samples)),
                tracks=list(compress(tracks, near_ends[:, 0] | near_ends[:, 1])),
            )
        for roster in (yield from self._link.collect(Roster, neighbours)):
            samples, tracks = samples + roster.samples, tracks + roster.tracks
        oldest = step - self._remembered_steps + 1
        held = {(s.step, s.robot): s for s in self.samples + samples if s.step >= oldest}
        self.samples = [held[key] for key in sorted(held)]
        return latest_tracks(tracks)

    def _plan(self, step: int, tracks: list[RobotTrack]) -> Talk[Notes]:
        active = [track for track in tracks if track.step == step]
        silent = [track for track in tracks if track.step < step]
        robots = np.array([track.robot for track in active], dtype=int)
        positions = _positions(active)
        obstacles = np.reshape([track.segment for track in silent], (-1, 2, 2))
        team = NodeTeam(self._network, self._link, self._agreement, robots, positions)
        region, limits = self._survey.drivable, self._survey.limits
        moves = [
            allowed_moves(positions[i], region, limits, np.delete(positions, i, axis=0), obstacles)
            for i in np.flatnonzero(team.owned)
        ]
        sites = np.reshape([(s.x, s.y, s.time) for s in self.samples], (-1, 3))
        values = np.array([sample.value for sample in self.samples])
        keys = np.array([(s.step, s.robot) for s in self.samples], dtype=int).reshape(-1, 2)
        situation = Situation(step, sites, values, keys, robots, team.owned, moves)
        goals = yield from self._planner.next_points(situation, team)

        expected = [track for track in silent if self._owns(track.position)]
        for track in expected:
            self._order(track.robot, step + 1, Action.HOLD, track.position)
        for track, goal, owned in zip(active, goals, team.owned, strict=True):
            if owned:
                self._order(track.robot, step + 1, Action.MOVE, goal)
            if self._owns(goal):
                expected.append(replace(track, goal_x=float(goal[0]), goal_y=float(goal[1])))
        self._roll_call.expect(expected)
        return situation.notes

    def _owns(self, point: Floats) -> bool:
        return bool(self._network.owners(point) == self.number)

    def _order(self, robot: int, step: int, action: Action, point: Floats) -> None:
        self._link.post(Waypoint(self.number, robot, step, int(action), *point.tolist()))
