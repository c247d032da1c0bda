"""A static node of a timed mission. With the others it plans whole paths, now and then.

The live node with the lowest number decides when, and briefs the rest, or on a slow radio plans
alone. No robot's safety rests on the nodes, so two parts of a split network may both plan: a robot
follows the highest number that it hears, and the next plan mends the rest.
"""

import logging
import math
from collections.abc import Callable, Mapping
from dataclasses import asdict
from enum import Enum, auto

from sampling_planner.coroutines import Coroutine
from sampling_planner.planners.on_paths import PathPlan, PathSituation
from sampling_planner.protocol.core.link import Link, StepFailed, Wait
from sampling_planner.protocol.core.messages import (
    AverageRequest,
    Briefing,
    Consensus,
    Heartbeat,
    Message,
    PathOrder,
    PathReport,
    Status,
)
from sampling_planner.protocol.core.mission import TimedMission
from sampling_planner.protocol.core.repeats import Repeats
from sampling_planner.protocol.core.script import Duty, Scripted
from sampling_planner.protocol.core.states import Transitions
from sampling_planner.protocol.core.store import Store
from sampling_planner.protocol.core.timing import TIMING
from sampling_planner.protocol.timed.averages import HeldAverages
from sampling_planner.protocol.timed.briefings import situation_of
from sampling_planner.protocol.timed.fleet_view import Agreed, FleetView
from sampling_planner.protocol.timed.node_group import LinkedNodeGroup
from sampling_planner.protocol.timed.order_desk import OrderDesk
from sampling_planner.protocol.timed.orders import columns_of
from sampling_planner.protocol.timed.tuning import REPLANNING

logger = logging.getLogger(__name__)


class State(Enum):
    """What a `PathNode` is doing."""

    WATCHING = auto()  # the robots, and repeating orders that they lack
    PLANNING = auto()
    FINISHED = auto()


class Event(Enum):
    """What ends a state."""

    BRIEFED = auto()  # by another node, or by itself
    AGREED = auto()
    FAILED = auto()  # a member fell silent, or a later briefing came
    SURVEY_OVER = auto()


TRANSITIONS: Transitions[State, Event] = {
    State.WATCHING: {Event.BRIEFED: State.PLANNING, Event.SURVEY_OVER: State.FINISHED},
    State.PLANNING: {Event.AGREED: State.WATCHING, Event.FAILED: State.WATCHING},
    State.FINISHED: {},
}


class PathNode(Scripted[State, Event]):
    """`timer` gives the seconds by which planning is timed, for the status alone."""

    def __init__(
        self, mission: TimedMission, number: int, store: Store, timer: Callable[[], float]
    ) -> None:
        timeout = mission.silence_timeout
        link = Link(number, REPLANNING.node_silence_timeouts * timeout)
        super().__init__(
            f"node {number}", TRANSITIONS, link, timeout / REPLANNING.node_beats_per_timeout
        )
        self.view = FleetView(mission, store)
        self._mission = mission
        self._number = number
        self._others = [node for node in mission.nodes if node != number]
        self._store = store
        self._timer = timer
        self._averages = HeldAverages(mission.survey, store)
        self._desk = OrderDesk(link, self.view, timeout)
        self._steps: dict[int, int] = {}  # the plan that each other node is at
        self._briefing: Briefing | None = None  # the latest that names this node
        self._joined = max((record.get("joined", 0) for record in store.records), default=0)
        self._born_at = math.inf
        self._plan_after = -math.inf
        self._needed_since = math.inf
        self._briefing_repeats = Repeats(0.0, -math.inf)
        self._reporters: set[int] = set()  # the robots that have reported since the last turn
        self._robots_heard_at = -math.inf
        link.is_void = self._is_briefed
        if self._joined:
            self._leave_plan()

    def problem(self) -> str | None:
        """What the operator should know."""
        absent = [node for node in self._others if node not in self._link.live]
        return f"does not hear node {absent[0]}" if absent else None

    def _duties(self) -> Mapping[State, Duty[Event]]:
        return {State.WATCHING: self._watch, State.PLANNING: self._plan}

    def receive(self, message: Message) -> None:
        link = self._link
        if isinstance(message, PathReport):
            self._hear_robot(message)
        elif isinstance(message, PathOrder) and message.plan > self._latest_briefed:
            self.view.overhear(message)
        elif isinstance(message, Heartbeat | Consensus | Briefing) and message.node != self._number:
            link.live.hear(message.node)
            step = message.plan if isinstance(message, Briefing) else message.step
            self._steps[message.node] = max(step, self._steps.get(message.node, 0))
            if isinstance(message, Heartbeat):
                link.hear(message)
            elif isinstance(message, Consensus):
                link.deliver(message)
            elif self._number in message.members and step > self._latest_briefed:
                self._briefing = message

    def _hear_robot(self, report: PathReport) -> None:
        self.view.hear(report)
        self._reporters.add(report.robot)
        if not self._averages.hear(report):
            first = self._averages.counts[report.robot]
            self._link.publish(AverageRequest(self._number, report.robot, first))

    def _tick(self, now: float) -> None:
        self._born_at = min(self._born_at, self._link.live.clock)
        self.view.heard.tick(now, self._link.pace.slowdown)
        if self._reporters:
            self._robots_heard_at = now

    def _speak(self, is_beat_due: bool) -> None:
        self._desk.repeat_for_robots(self._reporters)
        self._reporters = set()
        if not is_beat_due:
            return
        link = self._link
        self._catch_up()
        link.outbox += [link.heartbeat_for(other) for other in self._others]
        briefing = self._briefing
        if briefing and briefing.node == self._number and self.machine.state is State.PLANNING:
            others = set(briefing.members.tolist()) - {self._number}
            is_missed = any(self._steps.get(other, 0) < briefing.plan for other in others)
            if is_missed and self._briefing_repeats.take(self._now, link.pace):
                link.publish(briefing)

    def _catch_up(self) -> None:
        """A node's heartbeats show the number of a plan once it has overheard all its orders."""
        plan = self.view.agreed.number
        if self.machine.state is not State.WATCHING:
            return
        if self._link.step < plan and self.view.has_orders_of(plan):
            self._link.open_step(plan)
        is_missed = any(self._steps[node] < plan for node in self._members if node != self._number)
        if is_missed and plan == self._joined:
            self._desk.repeat_for_nodes(plan)

    @property
    def _latest_briefed(self) -> int:
        return max(self._joined, self._briefing.plan if self._briefing else 0)

    def _is_briefed(self) -> bool:
        return self._latest_briefed > self._joined

    @property
    def _members(self) -> list[int]:
        live = self._link.live
        return sorted([self._number, *(n for n in self._others if live.knows(n) and n in live)])

    def _watch(self) -> Coroutine[Event]:
        while not self._is_briefed():
            if self._is_over():
                return Event.SURVEY_OVER
            if self._is_its_call() and self._is_plan_due():
                self._brief()
            else:
                yield Wait(self._wake_condition(), self._beat_seconds)
        return Event.BRIEFED

    def _wake_condition(self) -> Callable[[], bool]:
        """The opening is not to wait for a heartbeat, once the last node has been heard."""
        known = len(self._steps)
        return lambda: self._is_briefed() or len(self._steps) > known

    def _is_over(self) -> bool:
        """Robots that it no longer hears may be at work until the time is up."""
        view = self.view
        left = self._mission.timed.duration - view.clock
        return view.is_over or (view.clock > 0 and self._now > self._robots_heard_at + left)

    def _is_its_call(self) -> bool:
        """It first listens for the other nodes, and after a restart for the robots too."""
        view = self.view
        listened = self._link.live.clock - self._born_at
        has_listened = listened >= self._mission.silence_timeout
        if view.latest_plan and not has_listened:
            return False
        # Before the start, there is time to wait for those that are still starting up.
        may_wait = not has_listened or (not view.clock and listened < TIMING.start_up_seconds)
        if may_wait and len(self._steps) < len(self._others):
            return False
        return self._now >= self._plan_after and self._members[0] == self._number

    def _is_plan_due(self) -> bool:
        """The longer messages take, the longer it waits to see whether the need passes."""
        if not self.view.needs_plan():
            self._needed_since = math.inf
            return False
        self._needed_since = min(self._needed_since, self._now)
        doubt = min(REPLANNING.doubt_lags * self._link.pace.lag, REPLANNING.most_doubt_seconds)
        return not self.view.latest_plan or self._now >= self._needed_since + doubt

    def _brief(self) -> None:
        """Each node has numbers of its own, so no two plans share one."""
        highest = max(self.view.latest_plan, self._link.step, *self._steps.values(), 0)
        plan = highest + 1 + (self._number - highest - 1) % len(self._mission.nodes)
        members = [self._number] if self._is_quicker_alone() else self._members
        self._briefing = self.view.briefing(self._number, plan, members)
        if len(members) > 1:
            usual = REPLANNING.briefing_repeat_timeouts * self._mission.silence_timeout
            self._briefing_repeats = Repeats(usual, sent_at=self._now)
            self._link.publish(self._briefing)

    def _is_quicker_alone(self) -> bool:
        """Every node hears every robot, so one can plan for all without a round."""
        pace = self._link.pace
        do_robots_wait = self.view.clock > 0 and not self.view.latest_plan
        if do_robots_wait:
            return REPLANNING.rounds_seconds(pace) > REPLANNING.most_standing_rounds_seconds
        return not REPLANNING.has_time_for_rounds(pace)

    def _plan(self) -> Coroutine[Event]:
        briefing = self._briefing
        assert briefing is not None
        mission = self._mission
        timeout = mission.silence_timeout
        # After a restart it must not take part again, since it may have said something else.
        self._store.append({"joined": briefing.plan})
        self._joined = briefing.plan
        self._needed_since = math.inf
        self._link.open_step(briefing.plan)
        self._beat_seconds = timeout / REPLANNING.planning_beats_per_timeout
        absent = frozenset(mission.nodes).difference(briefing.members.tolist())
        group = LinkedNodeGroup(self._link, mission.network.without(absent).cells)
        situation = situation_of(briefing, mission.survey, self._averages.readings)
        began = self._now
        timer_began = self._timer()
        try:
            plan = yield from mission.method.plan(situation, group)
        except StepFailed as reason:
            logger.info("node %d gives up plan %d: %s", self._number, briefing.plan, reason)
            self._leave_plan()
            self._plan_after = self._now + REPLANNING.retry_seconds
            return Event.FAILED
        finally:
            self._beat_seconds = timeout / REPLANNING.node_beats_per_timeout
        lead = REPLANNING.lead_factor * (self._now - began) + REPLANNING.lead_seconds
        self._adopt(briefing, situation, plan, lead)
        self._send_status(briefing, situation, plan, self._timer() - timer_began)
        return Event.AGREED

    def _leave_plan(self) -> None:
        """From the next step it refuses the plan's rounds, so that nobody waits for them."""
        self._link.open_step(self._joined + 1)

    def _adopt(
        self, briefing: Briefing, situation: PathSituation, plan: PathPlan, lead: float
    ) -> None:
        mission = self._mission
        absent = frozenset(mission.nodes).difference(briefing.members.tolist())
        orders = []
        for departure in situation.departures:
            route = plan.routes.get(departure.robot)
            if route is not None:
                order = PathOrder(
                    node=mission.network.owner_without(departure.place, absent),
                    robot=departure.robot,
                    plan=briefing.plan,
                    **columns_of(route),
                    ends_at=float(route.schedule(mission.survey, departure).times[-1]),
                    lead=lead,
                )
                orders.append(order)
        agreed = Agreed(
            number=briefing.plan,
            robots=frozenset(departure.robot for departure in situation.departures),
            review_at=float(plan.review_at),
            delays={r.robot: r.delay for r in briefing.reports if r.robot not in plan.routes},
        )
        self.view.adopt(agreed, orders)
        self._plan_after = self._now + self._link.pace.answer_seconds(REPLANNING.pause_seconds)
        self._desk.give(orders)

    def _send_status(
        self, briefing: Briefing, situation: PathSituation, plan: PathPlan, seconds: float
    ) -> None:
        mission = self._mission
        status = Status(
            node=self._number,
            step=briefing.plan,
            samples_collected=sum(self._averages.counts.values()),
            samples_held=len(situation.seen),
            robots_silent=len(mission.robots) - len(situation.departures),
            planning_seconds=seconds,
            elapsed=self.view.clock,
            nodes_absent=len(mission.nodes) - max(len(briefing.members), len(self._members)),
            **vars(self._link.cost),
            **asdict(plan.notes),
        )
        self._link.publish(status)
