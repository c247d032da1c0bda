"""What a robot that plans for itself does in each step."""

import logging
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from sampling_planner.arrays import Floats
from sampling_planner.errors import InputError, RunError
from sampling_planner.geometry.legs import safe_goal
from sampling_planner.geometry.region import Region
from sampling_planner.planners.onboard import Replan, RobotSituation
from sampling_planner.planners.team import Talk
from sampling_planner.protocol.actor import Outgoing
from sampling_planner.protocol.link import NEIGHBOUR_PATIENCE, Link, Wait
from sampling_planner.protocol.linked_crew import LinkedCrew
from sampling_planner.protocol.messages import (
    Action,
    CrewView,
    Leg,
    Message,
    MissionUpdate,
    PlanProgress,
    RobotState,
    RoundMessage,
    Status,
    Waypoint,
)
from sampling_planner.protocol.mission import OnboardMission
from sampling_planner.protocol.robot import Robot
from sampling_planner.protocol.roll_call import GRACE, START_UP_PATIENCE
from sampling_planner.protocol.script import Scripted
from sampling_planner.protocol.updates import merge, updated
from sampling_planner.protocol.whereabouts import Whereabouts

logger = logging.getLogger(__name__)


class Peer(Scripted):
    """It gives its own robot waypoints, which the robot checks as it would a static node's."""

    def __init__(
        self, mission: OnboardMission, robot: Robot, stopwatch: Callable[[], float]
    ) -> None:
        super().__init__(Link(robot.number, mission.silence_timeout))
        self._mission, self._robot, self._stopwatch = mission, robot, stopwatch
        self._whereabouts = Whereabouts(mission.survey.starts)
        self._method, self._survey = mission.method, mission.survey
        # The survey whose region it may drive in: the latest, and the older until it has left it.
        self._driving = mission.survey
        self._revision, self._update = 0, MissionUpdate()
        self._requests: list[MissionUpdate] = []
        self._members: list[int] = []
        self._plan: Floats | None = None
        self._strayed = self._provisional = False
        self._samples = 0

    def receive(self, message: Message) -> None:
        if isinstance(message, RoundMessage):
            self._link.deliver(message)
        elif isinstance(message, RobotState | Waypoint):
            self._whereabouts.hear(message)
        elif isinstance(message, MissionUpdate):
            self._requests.append(message)

    def _takes_part(self, step: int) -> bool:
        return True

    def _cue(self, step: int) -> int:
        """The step that others must have set out for, before it rejoins them at `step`."""
        return step

    def _run_mission(self) -> Talk[None]:
        robot, heard, steps = self._robot, self._whereabouts, self._survey.steps
        self._link.outbox += robot.announce()
        yield Wait(lambda: len(heard.by_step[0]) == len(self._mission.robots), START_UP_PATIENCE)
        order: Waypoint | None = self._order(1, Action.HOLD, robot.position)
        for step in range(1, steps + 1):
            self._link.open_step(step)
            if not self._takes_part(step):
                order = None
                continue
            if order is None:
                yield from self._await_cue(self._cue(step))
                order = self._order(step, Action.HOLD, robot.position)
                self._members, self._plan = [], None
            self._link.outbox += robot.obey(order)
            self._samples += 1
            if step < steps:
                order = yield from self._step(step)
        self._link.open_step(steps)
        self._report(steps, 0.0)

    def _await_cue(self, step: int) -> Talk[None]:
        yield Wait(lambda: self._whereabouts.latest_order >= step, NEIGHBOUR_PATIENCE)

    def _step(self, step: int) -> Talk[Waypoint | None]:
        """The order for the next step, or None if the others have gone on without this robot."""
        order, seconds = None, 0.0
        try:
            replan = yield from self._form_crew(step)
            if self._robot.number in self._members:
                started = self._stopwatch()
                order = self._order(step + 1, Action.MOVE, (yield from self._choose(step, replan)))
                seconds = self._stopwatch() - started
        except RunError as error:
            logger.warning("robot %d holds its position: %s", self._robot.number, error)
            order, self._members = self._order(step + 1, Action.HOLD, self._robot.position), []
            self._plan = None
        if order is not None:
            self._link.post(order)
        self._report(step, seconds)
        return order

    def _form_crew(self, step: int) -> Talk[Replan]:
        """Agrees on who takes part, on the mission's latest revision, and on whether to replan."""
        present, timeout = self._whereabouts.by_step[step], self._mission.silence_timeout
        alive = self._whereabouts.by_step[step - 1].keys()
        yield Wait(lambda: len(present) == len(self._mission.robots), GRACE * timeout)
        yield Wait(lambda: present.keys() >= alive, (1 - GRACE) * timeout)
        heard = sorted({*present, self._robot.number})
        revision, update = self._with_requests()
        changed = self._provisional or heard != self._members or revision > self._revision
        views = yield from self._link.tell_all(
            heard,
            CrewView,
            robots=np.array(heard),
            replan=int(Replan.ANEW if changed else Replan.POLISH if self._strayed else Replan.KEEP),
            revision=revision,
            update=update,
        )
        self._members = sorted(set(heard).intersection(*(view.robots.tolist() for view in views)))
        latest = max(views, key=lambda view: view.revision)
        if latest.revision > self._revision:
            self._revision, self._update = latest.revision, latest.update
            self._survey = updated(self._mission.survey, latest.update)
            self._method = self._method.with_survey(self._survey)
        return Replan(max(view.replan for view in views))

    def _with_requests(self) -> tuple[int, MissionUpdate]:
        update = self._update
        while self._requests:
            try:
                updated(self._mission.survey, request := self._requests.pop(0))
                update = merge(update, request)
            except InputError as error:
                logger.warning("robot %d refuses an update: %s", self._robot.number, error)
        return self._revision + (update is not self._update), update

    def _choose(self, step: int, replan: Replan) -> Talk[Floats]:
        """Plans with the crew, and returns a goal whose leg is clear of everyone else's."""
        robot, members, heard = self._robot, self._members, self._whereabouts
        obstacles = heard.obstacles(members)
        others = np.reshape([heard.by_step[step][m] for m in members if m != robot.number], (-1, 2))
        past = heard.past_samples(robot.number, members, step)
        missing = heard.newly_missing(robot.number, members, step)
        situation = RobotSituation(step, robot.position, others, past, replan, self._plan, missing)
        points = yield from self._method.next_points(situation, LinkedCrew(self._link, members))
        self._provisional = situation.notes.provisional
        if situation.notes.history and robot.number == members[0]:
            self._link.outbox.append(
                Outgoing(PlanProgress(step, np.array(situation.notes.history)))
            )

        self._update_driving_region()
        router, limits = self._driving.router, self._survey.limits
        x, y = wanted = self._reachable(points[0])
        legs = yield from self._link.tell_all(
            members, Leg, robots=np.array(members), goal_x=float(x), goal_y=float(y)
        )
        if any(leg.robots.tolist() != members for leg in legs):
            raise RunError("the robots disagree on who takes part")
        goals = np.reshape([(m.goal_x, m.goal_y) for m in legs if m.node != robot.number], (-1, 2))
        own_leg, other_legs = np.array([robot.position, wanted]), np.stack([others, goals], axis=1)
        goal = safe_goal(own_leg, other_legs, obstacles, router, limits)
        self._plan, self._strayed = points[1:], not np.array_equal(goal, points[0])
        return goal

    def _update_driving_region(self) -> None:
        """The latest region; from outside it, joined to where the robot has been allowed before."""
        latest = self._survey.region
        if self._survey.drivable.contains(self._robot.position):
            self._driving = self._survey
        else:
            joined = latest.polygon | self._driving.region.polygon
            if joined.geom_type != "Polygon":
                joined |= self._mission.survey.region.polygon
            if joined.geom_type == "Polygon":
                self._driving = replace(self._survey, region=Region(joined))
        self._robot.region = self._driving.drivable

    def _reachable(self, point: Floats) -> Floats:
        """The end of a straight leg towards the point, or towards the region if it lies outside."""
        position, driving = self._robot.position, self._driving
        if not self._survey.drivable.contains(point):
            (point,) = self._survey.inner_region.pull_inside(point[None])
        end = driving.router.advance(position, point, driving.limits.max_step)
        return end if driving.drivable.contains_leg(position, end) else position

    def _order(self, step: int, action: Action, point: Floats) -> Waypoint:
        number = self._robot.number
        return Waypoint(number, number, step, int(action), *point.tolist())

    def _report(self, step: int, seconds: float) -> None:
        status = Status(
            node=self._robot.number,
            step=step,
            samples_collected=self._samples,
            samples_held=self._samples,
            robots_silent=len(self._mission.robots) - len(self._members) if seconds else 0,
            planning_seconds=seconds,
            **vars(self._link.cost),
        )
        self._link.outbox.append(Outgoing(status))
