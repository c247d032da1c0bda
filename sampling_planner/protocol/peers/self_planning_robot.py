"""What a robot that plans for itself does in each step."""

import logging
import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import shapely

from sampling_planner.arrays import Floats
from sampling_planner.coroutines import Coroutine
from sampling_planner.errors import InputError
from sampling_planner.geometry.legs import safe_goal
from sampling_planner.geometry.region import Region, leg_shapes
from sampling_planner.planners.on_robots import Replan, RobotSituation
from sampling_planner.protocol.core.actor import Outgoing
from sampling_planner.protocol.core.link import ROUND_PATIENCE, Link, StepFailed, Wait
from sampling_planner.protocol.core.liveness import (
    NODE_PATIENCE,
    START_UP_PATIENCE,
    Liveness,
    Patience,
)
from sampling_planner.protocol.core.messages import (
    Action,
    CrewView,
    Heartbeat,
    Leg,
    Message,
    MissionUpdate,
    PlanProgress,
    Receipt,
    RobotState,
    RobotTrack,
    RoundMessage,
    Status,
    Waypoint,
)
from sampling_planner.protocol.core.mission import OnboardMission
from sampling_planner.protocol.core.platform import Platform
from sampling_planner.protocol.core.roll_call import GRACE
from sampling_planner.protocol.core.script import BEATS_PER_TIMEOUT
from sampling_planner.protocol.core.store import Store
from sampling_planner.protocol.core.updates import merge, updated
from sampling_planner.protocol.peers.collective import LinkedRobotCollective
from sampling_planner.protocol.peers.whereabouts import Whereabouts
from sampling_planner.protocol.stepped_robot import SteppedRobot

logger = logging.getLogger(__name__)


class SelfPlanningRobot(SteppedRobot):
    """It gives its own robot waypoints, which the robot checks as it would a static node's."""

    def __init__(
        self,
        mission: OnboardMission,
        number: int,
        platform: Platform,
        store: Store,
        stopwatch: Callable[[], float],
        patience: float,
    ) -> None:
        timeout = mission.silence_timeout
        link = Link(number, NODE_PATIENCE * timeout)
        super().__init__(mission, platform, store, link, timeout / BEATS_PER_TIMEOUT, patience)
        self._mission, self._stopwatch = mission, stopwatch
        self._recent, self._patience = Liveness(timeout), Patience(patience)
        self._whereabouts = Whereabouts(mission.survey.starts)
        self._method, self._survey = mission.method, mission.survey
        # The survey whose region it may drive in: the latest, and the older until it has left it.
        self._driving = mission.survey
        self._revision, self._update = 0, MissionUpdate()
        self._requests: list[MissionUpdate] = []
        self._members: list[int] = []
        self._plan: Floats | None = None
        self._strayed = self._provisional = False
        self._confirmed_leg = np.empty((0, 2))  # its leg, as the base knows it

    def receive(self, message: Message) -> None:
        self._homecoming.receive(message)
        if isinstance(message, RoundMessage):
            if vars(message).get("receiver") in (None, self.robot.number):
                self._link.deliver(message)
        elif isinstance(message, RobotState | Waypoint):
            self._whereabouts.hear(message)
            for liveness in (self._link.live, self._recent):
                liveness.hear(message.robot)
        elif isinstance(message, Heartbeat) and message.receiver == self.robot.number:
            if not self._is_mute and not self.robot.fault:
                self._link.hear(message)
        elif isinstance(message, Receipt):
            self.robot.hear(message)
            self._whereabouts.learn(message.tracks)
            own = (track.segment for track in message.tracks if track.robot == self.robot.number)
            self._confirmed_leg = next(own, self._confirmed_leg)
        elif isinstance(message, MissionUpdate):
            self._requests.append(message)

    def _tick(self, now: float) -> None:
        super()._tick(now)
        self._recent.tick(now)

    def _heartbeat(self) -> None:
        if not self._is_silent:
            self._publish_state()
            self.robot.resend()
            self._link.outbox += map(self._link.heartbeat_for, self._link.partners)
            self._homecoming.heartbeat()

    def _publish_state(self) -> None:
        self._link.outbox.append(Outgoing(state := self.robot.state))
        self._whereabouts.hear(state)

    def _takes_part(self, step: int) -> bool:
        return not self.robot.platform.is_down(step)

    def _cue(self, step: int) -> int:
        """The step that others must have set out for, before it rejoins them at `step`."""
        return step

    def _take_steps(self) -> Coroutine[None]:
        robot, heard, steps = self.robot, self._whereabouts, self._survey.steps
        yield from robot.prepare()
        yield Wait(
            lambda: all(map(self._recent.knows, self._others)), START_UP_PATIENCE * (not robot.step)
        )
        goal: Floats | None = None
        for step in range(robot.step + 1, steps + 1):
            self._link.open_step(step)
            if not self._takes_part(step):
                self._is_mute, goal = True, None
                continue
            if self._is_mute:
                cue = self._cue(step)
                yield Wait(lambda cue=cue: heard.latest_order >= cue, ROUND_PATIENCE)  # type: ignore[misc]
                self._is_mute, self._members, self._plan = False, [], None
            if goal is not None:
                yield from robot.move(goal)
            yield from robot.sample(step, self._survey.time_of(step))
            self._publish_state()
            if step < steps:
                goal = yield from self._step(step)
        self._link.open_step(steps + 1)
        self._report(steps, 0.0)
        # Others may still lack its last messages.
        yield Wait(
            lambda: all(heard.step_of(r) >= steps or r not in self._recent for r in self._others),
            ROUND_PATIENCE,
        )

    @property
    def _others(self) -> list[int]:
        return [robot for robot in self._mission.robots if robot != self.robot.number]

    def _step(self, step: int) -> Coroutine[Floats | None]:
        """Where to go for the next step, or None to stay."""
        goal, seconds, number = None, 0.0, self.robot.number
        try:
            replan = yield from self._form_crew(step)
            started = self._stopwatch()
            goal = yield from self._choose(step, replan)
            seconds = self._stopwatch() - started
        except StepFailed as reason:
            logger.warning("robot %d holds its position in step %d: %s", number, step, reason)
            self._members, self._plan = [], None
        action, point = (Action.HOLD, self.robot.position) if goal is None else (Action.MOVE, goal)
        self._link.post(
            Waypoint(number, number, step + 1, int(action), float(point[0]), float(point[1]))
        )
        self._report(step, seconds, fallbacks=int(goal is None))
        return goal

    def _call_the_roll(self, step: int) -> Coroutine[list[int]]:
        """The robots that have got to this step, once the others are sure to stand still."""
        robot, recent, timeout = self.robot, self._recent, self._mission.silence_timeout
        present = self._whereabouts.by_step[step]

        def is_due(other: int) -> bool:
            return self._whereabouts.step_of(other) < step and other in recent

        def missing() -> set[int]:
            return {other for other in self._others if other not in present or other not in recent}

        def is_ahead(other: int) -> bool:
            return self._whereabouts.step_of(other) > step and other in recent

        def is_clear() -> bool:
            return not any(map(is_due, self._others)) and robot.may_go_on_without(missing())

        yield Wait(lambda: len(present) == len(self._mission.robots), GRACE * timeout)
        yield Wait(lambda: not any(map(is_due, self._others)), math.inf)
        if not is_clear():
            seconds = self._patience.left(recent.now)
            yield Wait(lambda: is_clear() or any(map(is_ahead, self._others)), seconds)
            yield Wait(is_clear, 2 * timeout)
            yield Wait(lambda: not any(map(is_due, self._others)), math.inf)
        if not is_clear():
            raise StepFailed(f"the robots {sorted(missing())} may be moving out of earshot")
        self._patience.renew()
        return sorted(set(self._mission.robots) - missing())

    def _form_crew(self, step: int) -> Coroutine[Replan]:
        """Agrees on who takes part, on the mission's latest revision, and on whether to replan."""
        heard = yield from self._call_the_roll(step)
        revision, update = self._with_requests()
        changed = self._provisional or heard != self._members or revision > self._revision
        views = yield from self._link.tell_all(
            heard,
            CrewView,
            robots=np.array(heard),
            replan=int(Replan.ANEW if changed else Replan.POLISH if self._strayed else Replan.KEEP),
            revision=revision,
            update=update,
            tracks=self._whereabouts.tracks(heard),
        )
        if any(view.robots.tolist() != heard for view in views):
            raise StepFailed("the robots disagree on who takes part")
        self._members = heard
        self._whereabouts.learn(track for view in views for track in view.tracks)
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
                logger.warning("robot %d refuses an update: %s", self.robot.number, error)
        return self._revision + (update is not self._update), update

    def _choose(self, step: int, replan: Replan) -> Coroutine[Floats]:
        """Plans with the crew, and returns a goal whose leg is clear of everyone else's."""
        robot, members, heard = self.robot, self._members, self._whereabouts
        obstacles = heard.obstacles(members)
        others = np.reshape([heard.by_step[step][m] for m in members if m != robot.number], (-1, 2))
        past = heard.past_samples(robot.number, members, step)
        missing = heard.newly_missing(robot.number, members, step)
        situation = RobotSituation(step, robot.position, others, past, replan, self._plan, missing)
        points = yield from self._method.next_points(
            situation, LinkedRobotCollective(self._link, members)
        )
        self._provisional = situation.notes.provisional
        if situation.notes.history and robot.number == members[0]:
            self._link.outbox.append(
                Outgoing(PlanProgress(step, np.array(situation.notes.history)))
            )

        self._update_driving_region()
        router, limits = self._driving.router, self._survey.limits.of(robot.number)
        legs = yield from self._tell_leg(wanted := self._reachable(points[0]))
        goals = np.reshape([legs[m] for m in members if m != robot.number], (-1, 2))
        own_leg, other_legs = np.array([robot.position, wanted]), np.stack([others, goals], axis=1)
        goal = safe_goal(own_leg, other_legs, obstacles, router, limits)
        if limits.min_separation:
            # Once all have answered a second time, all know where this robot may be.
            legs = yield from self._tell_leg(goal)
            heard.learn(RobotTrack(m, step, *heard.by_step[step][m], *legs[m]) for m in members)
            yield from self._tell_leg(goal)
            if robot.has_base and len(obstacles):
                yield from self._lodge_with_base(goal, obstacles)
        self._plan, self._strayed = points[1:], not np.array_equal(goal, points[0])
        return goal

    def _lodge_with_base(self, goal: Floats, obstacles: Floats) -> Coroutine[None]:
        """The next crew may share no robot with this one, and then learns the leg from the base."""
        robot, leg = self.robot, np.array([self.robot.position, goal])
        robot.goal = goal
        self._publish_state()

        def is_lodged() -> bool:
            return np.array_equal(self._confirmed_leg, leg)

        yield Wait(is_lodged, self._link.live.timeout)
        robot.goal, latest = robot.position, self._whereabouts.obstacles(self._members)
        if not is_lodged():
            raise StepFailed("the base has not confirmed its leg")
        moved = leg_shapes(latest[np.any(latest != obstacles, axis=(1, 2))])
        room = self._survey.limits.min_separation - self._survey.region.tolerance
        if np.any(shapely.distance(leg_shapes(leg), moved) < room):
            raise StepFailed("a robot out of earshot has got in its way")

    def _tell_leg(self, goal: Floats) -> Coroutine[dict[int, tuple[float, float]]]:
        legs = yield from self._link.tell_all(
            self._members,
            Leg,
            robots=np.array(self._members),
            goal_x=float(goal[0]),
            goal_y=float(goal[1]),
        )
        return {leg.node: (leg.goal_x, leg.goal_y) for leg in legs}

    def _update_driving_region(self) -> None:
        """The latest region; from outside it, joined to where the robot has been allowed before."""
        latest = self._survey.region
        if self._survey.drivable.contains(self.robot.position):
            self._driving = self._survey
        else:
            joined = latest.polygon | self._driving.region.polygon
            if joined.geom_type != "Polygon":
                joined |= self._mission.survey.region.polygon
            if joined.geom_type == "Polygon":
                self._driving = replace(self._survey, region=Region(joined))
        self.robot.survey = self._driving

    def _reachable(self, point: Floats) -> Floats:
        """The end of a straight leg towards the point, or towards the region if it lies outside."""
        position, driving = self.robot.position, self._driving
        if not self._survey.drivable.contains(point):
            (point,) = self._survey.inner_region.pull_inside(point[None])
        end = driving.router.advance(position, point, driving.limits.longest_step)
        return end if driving.drivable.contains_leg(position, end) else position

    def _report(self, step: int, seconds: float, fallbacks: int = 0) -> None:
        status = Status(
            node=self.robot.number,
            step=step,
            samples_collected=len(self.robot.samples),
            samples_held=len(self.robot.samples),
            robots_silent=len(self._mission.robots) - len(self._members) if seconds else 0,
            planning_seconds=seconds,
            fallbacks=fallbacks,
            **vars(self._link.cost),
        )
        self._link.outbox.append(Outgoing(status))
