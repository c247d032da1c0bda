"""What a robot that plans for itself does in each step.

After its sample it forms a *crew* with the robots that have got as far. The crew plans together,
and then each member announces its leg, and shortens it to keep clear of the others'. Only then does
the robot give itself a waypoint. If any of that fails, it holds its position for the step.
docs/protocol.md says why that keeps robots apart.
"""

import logging
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import Enum, auto

import numpy as np

from sampling_planner.arrays import Floats
from sampling_planner.coroutines import Coroutine
from sampling_planner.geometry.legs import safe_goal
from sampling_planner.planners.on_robots import Replan, RobotSituation
from sampling_planner.protocol.core.link import Link, StepFailed, Wait
from sampling_planner.protocol.core.liveness import Liveness, Patience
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
from sampling_planner.protocol.core.robot_actor import Event
from sampling_planner.protocol.core.script import Duty
from sampling_planner.protocol.core.states import Transitions
from sampling_planner.protocol.core.store import Store
from sampling_planner.protocol.core.timing import TIMING
from sampling_planner.protocol.core.tracks import segments_of
from sampling_planner.protocol.peers.collective import LinkedRobotCollective
from sampling_planner.protocol.peers.revisions import Revisions
from sampling_planner.protocol.peers.whereabouts import Whereabouts
from sampling_planner.protocol.stepped_robot import SteppedRobot
from sampling_planner.protocol.traffic.right_of_way import RightOfWay

logger = logging.getLogger(__name__)


class State(Enum):
    """Where a `SelfPlanningRobot` is in its mission."""

    PREPARING = auto()
    OPENING_STEP = auto()
    DRIVING = auto()
    SAMPLING = auto()
    FORMING_CREW = auto()
    PLANNING = auto()
    CLEARING_LEG = auto()
    ORDERING = auto()  # it publishes its own waypoint, to move or to hold
    LINGERING = auto()  # after the last step, since others may still lack its messages
    DOWN = auto()  # a simulation has it fail
    GOING_HOME = auto()
    SIGNING_OFF = auto()
    FINISHED = auto()


TRANSITIONS: Transitions[State, Event] = {
    State.PREPARING: {
        Event.DONE: State.OPENING_STEP,
        Event.ALREADY_FINISHED: State.SIGNING_OFF,
        Event.OUT_OF_ACTION: State.SIGNING_OFF,
        Event.LEFT_BEHIND: State.GOING_HOME,
    },
    State.OPENING_STEP: {
        Event.MOVE: State.DRIVING,
        Event.STAY: State.SAMPLING,
        Event.SURVEY_OVER: State.LINGERING,
        Event.FAIL: State.DOWN,
    },
    State.DRIVING: {Event.DONE: State.SAMPLING, Event.OUT_OF_ACTION: State.GOING_HOME},
    State.SAMPLING: {
        Event.DONE: State.FORMING_CREW,
        Event.SURVEY_OVER: State.LINGERING,
        Event.OUT_OF_ACTION: State.GOING_HOME,
    },
    State.FORMING_CREW: {
        Event.DONE: State.PLANNING,
        Event.STEP_FAILED: State.ORDERING,
        Event.LEFT_BEHIND: State.GOING_HOME,
    },
    State.PLANNING: {
        Event.DONE: State.CLEARING_LEG,
        Event.STEP_FAILED: State.ORDERING,
        Event.LEFT_BEHIND: State.GOING_HOME,
    },
    State.CLEARING_LEG: {
        Event.DONE: State.ORDERING,
        Event.STEP_FAILED: State.ORDERING,
        Event.LEFT_BEHIND: State.GOING_HOME,
    },
    State.ORDERING: {Event.DONE: State.OPENING_STEP},
    State.LINGERING: {Event.DONE: State.GOING_HOME, Event.LEFT_BEHIND: State.GOING_HOME},
    State.DOWN: {
        Event.RECOVER: State.OPENING_STEP,
        Event.SURVEY_OVER: State.GOING_HOME,
        Event.LEFT_BEHIND: State.GOING_HOME,
    },
    State.GOING_HOME: {Event.DONE: State.SIGNING_OFF},
    State.SIGNING_OFF: {Event.DONE: State.FINISHED},
    State.FINISHED: {},
}


@dataclass
class _Step:
    """What the states of one step hand on to each other."""

    number: int
    replan: Replan = Replan.KEEP  # as the crew has agreed
    obstacles: Floats = field(default_factory=lambda: np.empty((0, 2, 2)))  # the others' legs
    points: Floats = field(default_factory=lambda: np.empty((0, 2)))  # its planned samples
    goal: Floats | None = None  # for the next step, once its leg is clear
    planning_began: float = 0.0  # by the stopwatch
    planning_seconds: float = 0.0


class SelfPlanningRobot(SteppedRobot[State]):
    """It gives its own robot waypoints, which the robot checks as it would a static node's.

    It waits `patience` seconds for robots that may be moving out of earshot.
    """

    _down_state = State.DOWN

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
        super().__init__(
            TRANSITIONS,
            mission,
            platform,
            store,
            Link(number, TIMING.planner_silence_timeouts * timeout),
            beat_seconds=TIMING.robot_beat_seconds(timeout),
            patience=patience,
        )
        self._mission = mission
        self._stopwatch = stopwatch
        self._patience = Patience(patience)
        self._others = [robot for robot in mission.robots if robot != number]
        self._recent = Liveness(timeout)  # the link allows a longer silence, for planning
        self._whereabouts = Whereabouts(mission.survey.starts)
        self._revisions = Revisions(mission.survey, number)
        self._method = mission.method
        self._step = _Step(self.robot.step)
        self._crew: list[int] = []
        self._plan: Floats | None = None  # its samples (n, 2) after the next
        self._plan_needs = Replan.KEEP  # as far as its own part goes
        self._confirmed_leg = np.empty((0, 2))  # its leg, as the base knows it

    def _duties(self) -> Mapping[State, Duty[Event]]:
        return {
            State.PREPARING: self._prepare,
            State.OPENING_STEP: self._open_step,
            State.DRIVING: self._drive,
            State.SAMPLING: self._sample,
            State.FORMING_CREW: self._form_crew,
            State.PLANNING: self._plan_with_crew,
            State.CLEARING_LEG: self._clear_leg,
            State.ORDERING: self._give_order,
            State.LINGERING: self._linger,
            State.DOWN: self._sit_out,
            State.GOING_HOME: self._go_home,
            State.SIGNING_OFF: self._sign_off,
        }

    def receive(self, message: Message) -> None:
        number = self.robot.number
        self._homecoming.receive(message)
        if isinstance(message, RoundMessage):
            if getattr(message, "receiver", number) == number:
                self._link.deliver(message)
        elif isinstance(message, RobotState | Waypoint):
            self._whereabouts.hear(message)
            self._link.live.hear(message.robot)
            self._recent.hear(message.robot)
        elif isinstance(message, Heartbeat):
            if message.receiver == number and not self._is_silent and not self.robot.fault:
                self._link.hear(message)
        elif isinstance(message, Receipt):
            self.robot.hear(message)
            self._whereabouts.learn(message.tracks)
            own = (track.segment for track in message.tracks if track.robot == number)
            self._confirmed_leg = next(own, self._confirmed_leg)
        elif isinstance(message, MissionUpdate):
            self._revisions.request(message)

    def _tick(self, now: float) -> None:
        super()._tick(now)
        self._recent.tick(now, self._link.pace.slowdown)

    def _heartbeat(self) -> None:
        self._publish_state()
        self.robot.resend_samples()
        self._link.outbox += map(self._link.heartbeat_for, self._link.take_partners())
        self._homecoming.traffic.heartbeat()

    def _publish_state(self) -> None:
        state = self.robot.state
        self._link.publish(state)
        self._whereabouts.hear(state)

    def _perform(self, duty: Duty[Event]) -> Coroutine[Event]:
        try:
            return (yield from super()._perform(duty))
        except StepFailed as reason:
            logger.warning(
                "robot %d holds its position in step %d: %s",
                self.robot.number,
                self._step.number,
                reason,
            )
            self._leave_crew()
            return Event.STEP_FAILED

    def _leave_crew(self) -> None:
        self._crew = []
        self._plan = None

    def _get_ready(self) -> Coroutine[None]:
        yield from self.robot.prepare()
        seconds = 0.0 if self.robot.step else TIMING.start_up_seconds
        yield Wait(lambda: all(map(self._recent.knows, self._others)), seconds)

    def _open_step(self) -> Event:
        self._step = _Step(self._step.number + 1, goal=self._step.goal)
        if self._step.number > self._mission.survey.steps:  # it was restarted after the last
            return Event.SURVEY_OVER
        self._link.open_step(self._step.number)
        if self._fails_in(self._step.number):
            return Event.FAIL
        return Event.STAY if self._step.goal is None else Event.MOVE

    def _drive(self) -> Coroutine[Event]:
        goal = self._step.goal
        assert goal is not None
        self._step.goal = None
        yield from self.robot.move(goal)
        return Event.DONE

    def _sample(self) -> Coroutine[Event]:
        step = self._step.number
        survey = self._revisions.survey
        yield from self.robot.sample(step, survey.time_of(step))
        self._publish_state()
        return Event.SURVEY_OVER if step == survey.steps else Event.DONE

    def _form_crew(self) -> Coroutine[Event]:
        """Agrees on who takes part, on the mission's latest revision, and on whether to replan."""
        present = yield from self._call_the_roll(self._step.number)
        revision, update = self._revisions.propose()
        has_changed = present != self._crew or revision > self._revisions.number
        views = yield from self._link.tell_all(
            present,
            CrewView,
            robots=np.array(present),
            replan=int(Replan.ANEW if has_changed else self._plan_needs),
            revision=revision,
            update=update,
            tracks=self._whereabouts.tracks(present),
        )
        if any(view.robots.tolist() != present for view in views):
            raise StepFailed("the robots disagree on who takes part")
        self._crew = present
        self._whereabouts.learn(track for view in views for track in view.tracks)
        latest = max(views, key=lambda view: view.revision)
        if latest.revision > self._revisions.number:
            self._revisions.adopt(latest.revision, latest.update)
            self._method = self._method.with_survey(self._revisions.survey)
        self._step.replan = Replan(max(view.replan for view in views))
        return Event.DONE

    def _call_the_roll(self, step: int) -> Coroutine[list[int]]:
        """The robots that have got to this step, once the others are sure to stand still."""
        recent = self._recent
        step_of = self._whereabouts.step_of
        arrived = self._whereabouts.by_step[step]

        def missing() -> set[int]:
            return {other for other in self._others if other not in arrived or other not in recent}

        def is_nobody_due() -> bool:
            surveying = set(self._others) - self._homecoming.homeward
            return not any(step_of(other) < step and other in recent for other in surveying)

        def is_anyone_ahead() -> bool:
            return any(step_of(other) > step and other in recent for other in self._others)

        def is_clear() -> bool:
            return is_nobody_due() and self.robot.may_go_on_without(missing())

        grace = self._link.stretched(TIMING.grace_timeouts * recent.timeout)
        yield Wait(lambda: len(arrived) == len(self._mission.robots), grace)
        yield Wait(is_nobody_due, math.inf)
        if not is_clear():
            yield Wait(lambda: is_clear() or is_anyone_ahead(), self._patience.left(recent.now))
            yield Wait(is_clear, self._link.stretched(TIMING.catch_up_timeouts * recent.timeout))
            yield Wait(is_nobody_due, math.inf)
        if not is_clear():
            raise StepFailed(f"the robots {sorted(missing())} may be moving out of earshot")
        self._patience.renew()
        return sorted(set(self._mission.robots) - missing())

    @property
    def _crew_mates(self) -> list[int]:
        return [member for member in self._crew if member != self.robot.number]

    def _plan_with_crew(self) -> Coroutine[Event]:
        robot = self.robot
        step = self._step
        whereabouts = self._whereabouts
        step.planning_began = self._stopwatch()
        step.obstacles = whereabouts.obstacles(self._crew)
        situation = RobotSituation(
            step.number,
            robot.position,
            whereabouts.positions(self._crew_mates, step.number),
            whereabouts.past_samples(robot.number, self._crew, step.number),
            step.replan,
            self._plan,
            whereabouts.newly_missing(robot.number, self._crew, step.number),
        )
        collective = LinkedRobotCollective(self._link, self._crew)
        step.points = yield from self._method.next_points(situation, collective)
        self._plan_needs = Replan.ANEW if situation.notes.provisional else Replan.KEEP
        if situation.notes.history and robot.number == self._crew[0]:
            self._link.publish(PlanProgress(step.number, np.array(situation.notes.history)))
        return Event.DONE

    def _clear_leg(self) -> Coroutine[Event]:
        """Finds a goal towards its next planned sample, whose leg is clear of everyone else's."""
        robot = self.robot
        step = self._step
        robot.survey = self._revisions.driving_survey(robot.survey, robot.position)
        wanted = self._reachable(step.points[0])
        legs = yield from self._tell_leg(wanted)
        own_leg = np.array([robot.position, wanted])
        other_legs = segments_of(legs[mate] for mate in self._crew_mates)
        goal = safe_goal(own_leg, other_legs, step.obstacles, robot.survey.router, robot.limits)
        if robot.limits.min_separation:
            legs = yield from self._tell_leg(goal)
            self._whereabouts.learn(legs.values())
            # Once all have answered once more, all know where this robot may be.
            yield from self._tell_leg(goal)
            if robot.has_base and len(step.obstacles):
                yield from self._confirm_with_base(goal)
        self._plan = step.points[1:]
        if not np.array_equal(goal, step.points[0]):
            self._plan_needs = max(self._plan_needs, Replan.POLISH)
        step.goal = goal
        step.planning_seconds = self._stopwatch() - step.planning_began
        return Event.DONE

    def _reachable(self, point: Floats) -> Floats:
        """The end of a straight leg towards the point, or towards the region if it lies outside."""
        robot = self.robot
        latest = self._revisions.survey
        if not latest.drivable.contains(point):
            (point,) = latest.inner_region.pull_inside(point[None])
        end = robot.survey.router.advance(robot.position, point, robot.limits.max_step)
        return end if robot.survey.drivable.contains_leg(robot.position, end) else robot.position

    def _tell_leg(self, goal: Floats) -> Coroutine[dict[int, RobotTrack]]:
        """A round in which each member names its goal. Returns each one's leg."""
        step = self._step.number
        legs = yield from self._link.tell_all(
            self._crew,
            Leg,
            robots=np.array(self._crew),
            goal_x=float(goal[0]),
            goal_y=float(goal[1]),
        )
        tracks = {}
        for leg in legs:
            x, y = self._whereabouts.by_step[step][leg.node]
            tracks[leg.node] = RobotTrack(leg.node, step, x, y, leg.goal_x, leg.goal_y)
        return tracks

    def _confirm_with_base(self, goal: Floats) -> Coroutine[None]:
        """The next crew may share no robot with this one, and then learns the leg from the base."""
        robot = self.robot
        leg = np.array([robot.position, goal])

        def is_confirmed() -> bool:
            return np.array_equal(self._confirmed_leg, leg)

        robot.goal = goal
        self._publish_state()
        yield Wait(is_confirmed, self._link.stretched(self._link.live.timeout))
        robot.goal = robot.position
        if not is_confirmed():
            raise StepFailed("the base has not confirmed its leg")
        latest = self._whereabouts.obstacles(self._crew)
        moved = latest[np.any(latest != self._step.obstacles, axis=(1, 2))]
        if RightOfWay(robot.survey, robot=robot.number).blockers(robot.position, goal, moved):
            raise StepFailed("a robot out of earshot has got in its way")

    def _give_order(self) -> Event:
        number = self.robot.number
        step = self._step
        action = Action.HOLD if step.goal is None else Action.MOVE
        x, y = (self.robot.position if step.goal is None else step.goal).tolist()
        self._link.post(Waypoint(number, number, step.number + 1, int(action), x, y))
        self._report(step.number, step.planning_seconds, fallbacks=int(step.goal is None))
        return Event.DONE

    def _report(self, step: int, planning_seconds: float, fallbacks: int) -> None:
        absent = len(self._mission.robots) - len(self._crew)
        status = Status(
            node=self.robot.number,
            step=step,
            samples_collected=len(self.robot.samples),
            samples_held=len(self.robot.samples),
            robots_silent=absent if planning_seconds else 0,
            planning_seconds=planning_seconds,
            fallbacks=fallbacks,
            **vars(self._link.cost),
        )
        self._link.publish(status)

    def _linger(self) -> Coroutine[Event]:
        last = self._mission.survey.steps

        def is_nobody_behind() -> bool:
            behind = (other for other in self._others if self._whereabouts.step_of(other) < last)
            return not any(other in self._recent for other in behind)

        self._link.open_step(last + 1)
        self._report(last, planning_seconds=0.0, fallbacks=0)
        yield Wait(is_nobody_behind, TIMING.round_seconds)
        return Event.DONE

    def _sit_out(self) -> Coroutine[Event]:
        """It comes back without a crew or a goal, once the others have set out for that step."""
        back, others_by_then = self._failure
        if back > self._mission.survey.steps:
            yield from self._linger()
            return Event.SURVEY_OVER
        self._link.open_step(int(back))
        yield Wait(lambda: self._whereabouts.latest_order >= others_by_then, TIMING.round_seconds)
        self._leave_crew()
        self._step = _Step(int(back) - 1)
        return Event.RECOVER
