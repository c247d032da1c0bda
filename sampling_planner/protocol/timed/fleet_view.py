"""What a node of a timed mission knows of the robots, and whether their plan still holds."""

import math
from dataclasses import dataclass, field

import numpy as np

from sampling_planner.protocol.core.liveness import Liveness
from sampling_planner.protocol.core.messages import Briefing, PathOrder, PathReport
from sampling_planner.protocol.core.mission import TimedMission
from sampling_planner.protocol.core.store import Store
from sampling_planner.protocol.timed.briefings import rest_of, without_averages
from sampling_planner.protocol.timed.orders import order_from, record_of
from sampling_planner.protocol.timed.tuning import REPLANNING


@dataclass(frozen=True)
class Agreed:
    """The last plan that a node has made or overheard. Times are in seconds since the start."""

    number: int = 0
    robots: frozenset[int] = frozenset()  # that it was made for
    review_at: float = math.inf
    # Those that kept their routes, with the delay that each had then.
    delays: dict[int, float] = field(default_factory=dict)


class FleetView:
    """`orders` has each robot's latest, which may be of an earlier plan than `agreed`."""

    def __init__(self, mission: TimedMission, store: Store) -> None:
        self.clock = 0.0  # the latest that a robot has told
        self.reports: dict[int, PathReport] = {}
        self.orders: dict[int, PathOrder] = {}
        self.agreed = Agreed()
        self.heard = Liveness(mission.silence_timeout, start_up=0.0)
        self._mission = mission
        self._store = store
        for record in store.records:
            if "orders" in record:
                self.orders |= {own["robot"]: order_from(own) for own in record["orders"]}
                review_at = record["review_at"] or math.inf
                self.agreed = Agreed(record["agreed"], frozenset(record["robots"]), review_at)

    def hear(self, report: PathReport) -> None:
        """Keeps it if it is the robot's latest."""
        known = self.reports.get(report.robot)
        if known is None or report.serial > known.serial:
            self.reports[report.robot] = report
            self.heard.hear(report.robot)
            self.clock = max(self.clock, report.clock)

    def adopt(self, agreed: Agreed, orders: list[PathOrder]) -> None:
        """Journals a new plan."""
        record = {
            "orders": [record_of(order) for order in orders],
            "agreed": agreed.number,
            "robots": sorted(agreed.robots),
            "review_at": 0.0 if agreed.review_at == math.inf else agreed.review_at,
        }
        self._store.append(record)
        self.agreed = agreed
        self.orders |= {order.robot: order for order in orders}

    def overhear(self, order: PathOrder) -> None:
        """Keeps an order of a plan that others have made, so that this node could take over."""
        known = self.orders.get(order.robot)
        if order.plan < self.agreed.number or (known and known.plan >= order.plan):
            return
        others = self.agreed.robots if order.plan == self.agreed.number else frozenset()
        self.adopt(Agreed(order.plan, others | {order.robot}, self.agreed.review_at), [order])

    def has_orders_of(self, plan: int) -> bool:
        """Whether all robots that it hears follow that plan, and it knows their routes."""
        return all(
            report.plan == plan and robot in self.orders and self.orders[robot].plan == plan
            for robot, report in self.available.items()
        )

    @property
    def latest_plan(self) -> int:
        """The highest number that it or a robot has."""
        return max([self.agreed.number, *(report.plan for report in self.reports.values())])

    @property
    def is_over(self) -> bool:
        """Whether the time is up, or every robot has left the survey."""
        finished = sum(report.finished for report in self.reports.values())
        return finished == len(self._mission.robots) or self.clock >= self._mission.timed.duration

    @property
    def available(self) -> dict[int, PathReport]:
        """The reports of the robots that can be planned for."""
        return {
            robot: report
            for robot, report in sorted(self.reports.items())
            if report.available and robot in self.heard
        }

    @property
    def unsent(self) -> list[PathOrder]:
        """The orders that robots within earshot do not follow yet."""
        return [
            order
            for robot, order in self.orders.items()
            if robot in self.heard and self.reports[robot].plan < order.plan
        ]

    def needs_plan(self) -> bool:
        """Whether there is none, or the robots can no longer be left to it."""
        if not self.latest_plan:
            return True
        available = self.available
        earliest = min((report.departure_time for report in available.values()), default=math.inf)
        rest = self._mission.timed.duration - earliest
        if rest < REPLANNING.least_rest_seconds or self.clock < REPLANNING.pause_seconds:
            return False
        agreed = self.agreed
        if self.latest_plan > agreed.number or self.clock >= agreed.review_at:
            return True
        allowed = max(REPLANNING.delay_seconds, REPLANNING.delay_share_of_rest * rest)
        is_off_plan = any(abs(self._delay(report)) > allowed for report in available.values())
        return is_off_plan or available.keys() != agreed.robots

    def _delay(self, report: PathReport) -> float:
        """Beyond what the last plan allowed for."""
        order = self.orders.get(report.robot)
        if order is not None and report.plan < order.plan:
            return 0.0
        return report.delay - self.agreed.delays.get(report.robot, 0.0)

    def briefing(self, node: int, plan: int, members: list[int]) -> Briefing:
        """For the members to make that plan from."""
        remaining = [
            rest_of(self.orders[robot], report, self._mission.survey)
            for robot, report in self.available.items()
            if robot in self.orders and self.orders[robot].plan == report.plan
        ]
        reports = sorted(self.reports.items())
        return Briefing(
            node=node,
            plan=plan,
            opening=not self.latest_plan,
            members=np.array(members),
            reports=[without_averages(report, robot in self.heard) for robot, report in reports],
            remaining=remaining,
        )
