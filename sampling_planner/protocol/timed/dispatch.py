"""A robot's dealings with the static nodes: it reports to them, and takes their routes."""

import math

import numpy as np

from sampling_planner.protocol.core.link import Link
from sampling_planner.protocol.core.messages import AverageRequest, Message, PathOrder, PathReport
from sampling_planner.protocol.core.robot import Robot
from sampling_planner.protocol.core.store import Store
from sampling_planner.protocol.timed.averages import TrackAverages
from sampling_planner.protocol.timed.curfew import Curfew
from sampling_planner.protocol.timed.orders import order_from, record_of, route_of
from sampling_planner.protocol.timed.passage import Passage
from sampling_planner.protocol.timed.path import Path
from sampling_planner.protocol.timed.tuning import DRIVING, REPLANNING
from sampling_planner.protocol.traffic.traffic import SERIALS_PER_START

# In one report. A node that has missed more asks again.
MAX_AVERAGES = 100


class Dispatch:
    """Each report offers a departure far enough ahead that the robot need not wait for a plan."""

    def __init__(
        self,
        robot: Robot,
        path: Path,
        passage: Passage,
        curfew: Curfew,
        *,
        averages: TrackAverages,
        store: Store,
        link: Link,
        beat_seconds: float,
    ) -> None:
        self.order: PathOrder | None = None  # that it follows
        self._robot = robot
        self._path = path
        self._passage = passage
        self._curfew = curfew
        self._averages = averages
        self._store = store
        self._link = link
        self._report_seconds = DRIVING.beats_per_report * beat_seconds
        self._new_order: PathOrder | None = None
        self._first_unsent = len(averages.rows)
        self._serial = SERIALS_PER_START * sum("start" in record for record in store.records)
        self._resume()

    def _resume(self) -> None:
        left = math.inf
        for record in self._store.records:
            if "order" in record:
                self.order = order_from(record["order"])
                left = math.inf
            left = record.get("left", left)
        if self.order is not None:
            route = route_of(self.order)
            self._path.take(route, self._passage.end._replace(place=route.points[0]), reach=0.0)
            self._path.keep_last(left)

    @property
    def lead_seconds(self) -> float:
        """How far ahead it must offer its departure, to have the plan before it claims that."""
        pace = self._link.pace
        planning = self.order.lead if self.order else 0.0
        if self.order and REPLANNING.has_time_for_rounds(pace):  # the last plan may have had none
            planning = max(planning, REPLANNING.rounds_seconds(pace))
        reporting = pace.answer_seconds(self._link.stretched(self._report_seconds))
        repeating = min(DRIVING.lags_for_a_repeat * pace.lag, reporting * 2)
        return self._passage.claim_seconds + reporting + planning + repeating

    def hear(self, message: Message) -> None:
        """Takes note of an order or a request that is for this robot."""
        if isinstance(message, PathOrder) and message.robot == self._robot.number:
            latest = self._new_order or self.order
            if latest is None or message.plan > latest.plan:
                self._new_order = message
        elif isinstance(message, AverageRequest) and message.robot == self._robot.number:
            self._first_unsent = min(self._first_unsent, message.first_average)

    def take_order(self) -> None:
        """Changes the path if a new order has come, once no claim is open."""
        order = self._new_order
        if order is None or not self._passage.is_settled:
            return
        self._store.append({"order": record_of(order)})
        self.order = order
        self._new_order = None
        reach = self.lead_seconds * self._passage.speed
        self._path.take(route_of(order), self._passage.end, reach)

    def report(
        self, *, available: bool, finished: bool, busy_seconds: float, is_recharging: bool
    ) -> None:
        """`busy_seconds` must pass before it can drive on, as for a battery."""
        robot = self._robot
        passage = self._passage
        speed = passage.speed
        clock = robot.clock.seconds
        before = busy_seconds + passage.in_hand / speed
        offer = self._path.offer(passage.end, self.lead_seconds - before, speed)
        departure_time = clock + before + offer.seconds
        battery_ends = self._curfew.battery_ends
        if offer.is_after_battery or is_recharging:
            set_out = departure_time if offer.is_after_battery else clock + busy_seconds
            battery_ends = self._curfew.end_of_battery(set_out)
        delay = 0.0
        if self.order is not None:
            delay = clock + before + self._path.seconds(speed) - self.order.ends_at
        if not self._path:  # it may have ended early, but is not late for standing at its end
            delay = min(delay, 0.0)

        first = self._first_unsent
        averages = np.reshape(self._averages.rows[first : first + MAX_AVERAGES], (-1, 4))
        self._first_unsent += len(averages)
        self._serial += 1
        x, y = robot.position.tolist()
        goal_x, goal_y = robot.goal.tolist()
        departure_x, departure_y = offer.pose.place.tolist()
        report = PathReport(
            robot=robot.number,
            serial=self._serial,
            clock=clock,
            plan=self.order.plan if self.order else 0,
            available=available,
            finished=finished,
            x=x,
            y=y,
            goal_x=goal_x,
            goal_y=goal_y,
            departure_x=departure_x,
            departure_y=departure_y,
            heading=np.empty(0) if offer.pose.heading is None else offer.pose.heading,
            departure_time=float(departure_time),
            speed=float(speed),
            battery_ends=0.0 if battery_ends == math.inf else float(battery_ends),
            length_left=float(offer.length_left),
            delay=float(delay),
            first_average=first,
            average_times=averages[:, 0],
            average_x=averages[:, 1],
            average_y=averages[:, 2],
            average_values=averages[:, 3],
        )
        self._link.publish(report)
