"""Keeps a moving robot's way long enough: it claims the next stretch before the last runs out."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import shapely

from sampling_planner.arrays import Floats
from sampling_planner.geometry.polyline import Polyline
from sampling_planner.geometry.region import leg_shapes
from sampling_planner.protocol.core.link import Link
from sampling_planner.protocol.core.messages import Phase
from sampling_planner.protocol.core.platform import FIX_SECONDS
from sampling_planner.protocol.core.store import Store
from sampling_planner.protocol.core.way import Way
from sampling_planner.protocol.timed.joins import JOIN_RADII, Pose, join
from sampling_planner.protocol.timed.path import Path
from sampling_planner.protocol.timed.path_traffic import PathTraffic
from sampling_planner.protocol.timed.tuning import DRIVING
from sampling_planner.protocol.traffic.right_of_way import BERTH

# In claims: how far along its path a robot looks for a place beyond what is in its way.
SEARCH_CLAIMS = 6
SEARCH_POINTS = 120


class _Request(NamedTuple):
    """A stretch that it has claimed, and may not drive yet."""

    points: Floats  # (n, 2)
    length: float
    serial: int


class Passage:
    """The `way` is its own, and the `path` begins where that ends. Its claim covers the way."""

    def __init__(
        self, traffic: PathTraffic, path: Path, store: Store, link: Link, beat_seconds: float
    ) -> None:
        self.way: Way | None = None  # while it follows its path
        self.heading: Floats | None = None  # at the end of the way
        # Called before a stretch of that length is claimed, so that a late robot may turn home.
        self.before_claim: Callable[[float], None] = lambda length: None
        self._traffic = traffic
        self._robot = traffic.robot
        self._board = traffic.board
        self._path = path
        self._store = store
        self._link = link
        self._quick_beat = max(beat_seconds, DRIVING.least_beat_seconds)
        self._request: _Request | None = None
        self._retry_at = -math.inf
        self._barred_since = math.inf  # since when others have kept it standing

    @property
    def _beat(self) -> float:
        return self._link.stretched(self._quick_beat)

    @property
    def speed(self) -> float:
        """What the robot really makes."""
        return min(self._robot.limits.travel_speed, self._robot.platform.pace)

    @property
    def headway(self) -> float:
        """Its speed, or less if the radio is so slow that it has to wait for each claim."""
        if self._link.pace.slowdown == 1:
            return self.speed
        return min(self.speed, self._claim_length / (DRIVING.beats_per_slow_claim * self._beat))

    @property
    def claim_seconds(self) -> float:
        """How far ahead it claims."""
        pace = self._link.pace
        growth = min(
            max(pace.slowdown - DRIVING.unheeded_slowdown + 1, 1), DRIVING.most_claim_growth
        )
        lag = min(DRIVING.lag_share * pace.lag, DRIVING.most_lag_seconds)
        return DRIVING.claim_beats * (growth * self._quick_beat + lag)

    @property
    def in_hand(self) -> float:
        """The length that it may still drive."""
        return max(self.way.end - self.way.along, 0.0) if self.way else 0.0

    @property
    def end(self) -> Pose:
        """Where it stops unless it claims more."""
        return Pose(self.way.line.points[-1] if self.way else self._robot.goal, self.heading)

    @property
    def is_settled(self) -> bool:
        """Whether no claim is open, so that the path may be changed."""
        return self._request is None

    @property
    def is_barred(self) -> bool:
        """Whether it has stood for so long that it should go on leg by leg."""
        patience = DRIVING.standing_beats_to_give_up * self._beat
        return self.is_settled and self._board.now >= self._barred_since + patience

    def begin(self) -> Way:
        """Sets out along the path from where the robot stands."""
        self._path.start_from(self.end)
        self.way = Way(self._robot.position)
        self._barred_since = math.inf
        self._retry_at = -math.inf
        self.tend()
        return self.way

    def finish(self) -> None:
        """The platform has stopped. One that is out of action may yet drive the rest of its way."""
        way = self.way
        if way is None:
            return
        if self.in_hand:
            self.heading = None
        self._robot.be_on(way.ahead if self._robot.fault else way.ahead[:1])
        self.way = None
        self._request = None
        self._traffic.has_way_in_hand = False
        self._traffic.blocker = 0

    def let_go(self) -> None:
        """Gives the ground behind it back to the others."""
        way = self.way
        if way is not None:
            # The claim still covers the last position that it has journalled.
            way.forget(way.along - FIX_SECONDS * self.speed if self.in_hand else way.end)
            self._robot.be_on(self._claim(way))

    def tend(self) -> None:
        """Called in every turn."""
        way = self.way
        if way is None:
            return
        longest = self._claim_length
        is_due = self.in_hand < longest * DRIVING.refill_beats / DRIVING.claim_beats
        if self.is_settled and is_due and self._path.to_halt and self._board.now >= self._retry_at:
            self._ask(way, longest - self.in_hand)
        if self._request is not None and self._traffic.is_witnessed(self._request.serial):
            self._decide(way, self._request)
        urgent = longest * DRIVING.urgent_beats / DRIVING.claim_beats
        self._traffic.has_way_in_hand = self.in_hand > urgent

    def beyond_others(self) -> float:
        """The length along the path to the first free place after what is in its way."""
        return self._free_length(self._board.claims) or min(self._claim_length, self._path.to_halt)

    @property
    def _claim_length(self) -> float:
        most = DRIVING.claim_share_of_region * self._robot.survey.region.size
        return min(self.claim_seconds * self.speed, most)

    def _claim(self, way: Way) -> Floats:
        asked = [self._request.points[1:]] if self._request else []
        return np.vstack([way.line.points, *asked])

    def _ask(self, way: Way, length: float) -> None:
        traffic = self._traffic
        if not traffic.has_contact():
            self._retry_later()
            return
        self.before_claim(length)
        self._avoid_the_still(length)
        length = self._free_to_claim(length)
        if not length:
            self._retry_later()
            return
        traffic.blocker = 0
        traffic.target = self._path.pose_at(length + self._claim_length).place
        request = _Request(self._path.stretch(length), length, serial=0)
        self._request = request
        self._request = request._replace(serial=traffic.claim_line(self._claim(way)))

    def _decide(self, way: Way, request: _Request) -> None:
        """All have seen the claim, so it now knows of any that was made at the same time."""
        self._request = None
        if not self._traffic.has_contact() or self._traffic.blockers_of(request.points):
            self._robot.be_on(self._claim(way))
            self._note_standing()
            self._retry_later()
            return
        self.heading = self._path.pose_at(request.length).heading
        self._path.advance(request.length)
        line = np.vstack([way.line.points, request.points[1:]])
        self._store.append({"stretch": line.tolist(), "left": self._path.length})
        way.extend(request.points[1:])
        self._barred_since = math.inf

    def _retry_later(self) -> None:
        share = self._robot.number / len(self._robot.survey.starts)
        self._retry_at = self._board.now + self._beat * (DRIVING.retry_beats + share)

    def _note_standing(self) -> None:
        if not self.in_hand:
            self._barred_since = min(self._barred_since, self._board.now)

    def _free_to_claim(self, length: float) -> float:
        """As much of that length as it should claim now, perhaps by another way; or 0."""
        path = self._path
        traffic = self._traffic
        length = min(length, path.to_halt)
        if not length:
            return 0.0
        points = path.stretch(length)
        if not self._robot.survey.drivable.contains_legs(points[:-1], points[1:]).all():
            self._note_standing()
            return 0.0
        blockers = traffic.blockers_of(points)
        if not blockers:
            return length
        traffic.blocker = blockers[0]
        self._note_standing()
        if self._will_not_clear(blockers[0]) and self._go_round(self._board.claims):
            length = min(length, path.to_halt)
        # It creeps up only once it stands, since a way round needs room.
        least = DRIVING.least_stretch_separations * traffic.ways.separation
        while traffic.blockers_of(path.stretch(length)):
            length /= 2
            if self.in_hand or length < least:
                return 0.0
        return length

    def _will_not_clear(self, blocker: int) -> bool:
        """Of two that wait for each other, the one with the higher number goes round."""
        state = self._board.live.get(blocker)
        number = self._robot.number
        if state is not None and state.blocker == number and number > blocker:
            return True
        patience = DRIVING.standing_beats_to_go_round * self._beat
        return self._board.now >= self._barred_since + patience

    def _avoid_the_still(self, length: float) -> None:
        """It goes round a robot that is silent, parked or held while there is room to swing out."""
        board = self._board
        ways = self._traffic.ways
        moving = [robot for robot, s in board.live.items() if s.phase == Phase.BUSY and not s.held]
        if not ways.separation or len(moving) == len(board.others) or not self._path.to_halt:
            return
        still = board.claims_of(set(board.others).difference(moving))
        ahead = self._path.stretch(length + JOIN_RADII * self._robot.limits.turn_radius)
        if ways.blockers_of(ahead, still) and not self._go_round(still):
            self._stop_short_of(still)

    def _go_round(self, claims: Floats) -> bool:
        """Diverts the path to a free place beyond the claims (n, 2, 2), if there is a way."""
        limits = self._robot.limits
        length = self._free_length(claims)
        if not length:
            return False
        start = self.end
        end = self._path.pose_at(length)
        router = self._traffic.ways.router_round(start.place, claims, limits.turn_radius / 2)
        if router is None or not router.region.contains(np.array([start.place, end.place])).all():
            return False
        line = join(start, end, router, limits)
        if not router.region.contains_legs(line[:-1], line[1:]).all():
            return False
        self._path.divert(line, length)
        return True

    def _stop_short_of(self, claims: Floats) -> None:
        """If the claims cover its next halt, it halts at the last free place before them."""
        lengths, gaps = self._gaps_ahead(claims)
        is_taken = gaps < self._traffic.ways.separation
        if lengths[-1] == self._path.to_halt and is_taken[-1]:
            self._path.end_part_at(lengths[max(int(np.argmax(is_taken)) - 1, 0)])

    def _free_length(self, claims: Floats) -> float:
        """To where the path has passed the claims with room to turn, or to its halt; else 0."""
        lengths, gaps = self._gaps_ahead(claims)
        berth = BERTH * self._traffic.ways.separation
        room = berth + JOIN_RADII * self._robot.limits.turn_radius
        has_passed = np.maximum.accumulate(gaps < berth)
        is_free = gaps > room
        is_free[-1] = gaps[-1] > berth
        found = lengths[has_passed & is_free]
        return float(found[0]) if len(found) else 0.0

    def _gaps_ahead(self, claims: Floats) -> tuple[Floats, Floats]:
        """Lengths (m,) along the path, and how far from the claims it is at each."""
        farthest = min(SEARCH_CLAIMS * self._claim_length, self._path.to_halt)
        lengths = np.linspace(0.0, farthest, SEARCH_POINTS)
        points = shapely.points(Polyline(self._path.stretch(farthest)).at(lengths))
        gaps = shapely.distance(points[:, None], leg_shapes(claims))
        return lengths, gaps.min(axis=1, initial=math.inf)
