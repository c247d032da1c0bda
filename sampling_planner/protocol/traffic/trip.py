"""How a robot in traffic gets to a place: straight, round the others, or after them."""

import math

import numpy as np
import shapely

from sampling_planner.arrays import Floats
from sampling_planner.coroutines import Coroutine
from sampling_planner.geometry.region import leg_shapes
from sampling_planner.protocol.core.link import Wait
from sampling_planner.protocol.core.messages import Phase, TourState
from sampling_planner.protocol.traffic.right_of_way import BERTH
from sampling_planner.protocol.traffic.traffic import Traffic
from sampling_planner.protocol.traffic.traffic_rules import RULES


class Trip:
    """One attempt to get to a target (2,), leg by leg.

    A `polite` robot gives way to one that waits for it. One that `settles` makes do with the
    nearest place that silent robots leave free. For one that `parks`, a place beside those that are
    parked at the target counts as the target.
    """

    def __init__(
        self,
        traffic: Traffic,
        target: Floats,
        *,
        polite: bool = True,
        settles: bool = True,
        parks: bool = False,
    ) -> None:
        self.is_outwaited = False  # afterwards: whether a live robot has barred the way for good
        self._traffic = traffic
        self._robot = traffic.robot
        self._board = traffic.board
        self._ways = traffic.ways
        self._target = target
        self._is_polite = polite
        self._settles = settles
        self._moors = parks and self._may_have_to_moor()
        self._close = RULES.arrival_tolerances * self._robot.survey.region.tolerance
        self._berth = target  # or beside it, if others are parked there
        self._aim = target  # the berth, or as near to it as silent robots allow
        self._pauses = 0
        self._times_stuck = 0
        # It stays set, since a direct leg might lead back into the same corner.
        self._goes_round = False

    def run(self) -> Coroutine[bool]:
        """Whether it has arrived."""
        traffic = self._traffic
        legs_across = self._robot.survey.region.size / self._ways.longest
        for _ in range(int(RULES.spare_tries * (RULES.pauses_to_give_up + legs_across))):
            if self._moors:
                self._choose_berth()
            if self._is_at(self._aim):
                traffic.target = self._aim
                break
            if self._is_hopeless or not (yield from traffic.await_contact()):
                break
            traffic.target = self._aim
            if not (yield from self._try_a_leg()):
                break
        has_waited_enough = self._pauses >= RULES.pauses_to_give_up
        self.is_outwaited = has_waited_enough and traffic.blocker in self._board.live
        traffic.blocker = 0
        return self._is_at(self._target) or self._is_moored()

    @property
    def is_barred_by_the_silent(self) -> bool:
        """Whether robots that are not live keep it from the target."""
        return math.dist(self._nearest_free(self._target), self._target) > self._close

    @property
    def _is_hopeless(self) -> bool:
        return self._pauses >= RULES.pauses_to_give_up or self._times_stuck >= RULES.max_times_stuck

    def _is_at(self, point: Floats) -> bool:
        return math.dist(self._robot.position, point) <= self._close

    def _try_a_leg(self) -> Coroutine[bool]:
        """Drives a leg, changes its aim, or waits. False if the trip ends here."""
        traffic = self._traffic
        place = self._robot.position
        end = self._ways.direct(place, self._aim)
        blockers = traffic.blockers(end)
        self._goes_round = self._goes_round or self._will_not_clear(blockers)
        if self._goes_round:
            around, nearest = self._ways.detour(place, self._aim, self._board.claims)
            if math.dist(nearest, self._aim) <= self._close:
                end = around
                blockers = []
            elif self._lower_aim():
                return self._settles
        if blockers and self._is_moored() and self._board.parked.issuperset(blockers):
            return False
        if not blockers and (yield from traffic.claim_leg(end)):
            if (yield from traffic.drive(end)):
                traffic.blocker = 0
                return True
            self._times_stuck += 1
        yield from self._wait_for(blockers[0] if blockers else 0)
        return True

    def _will_not_clear(self, blockers: list[int]) -> bool:
        if not blockers:
            return False
        if self._moors and not self._board.parked.isdisjoint(blockers):
            return True
        return self._pauses >= RULES.pauses_to_go_round or blockers[0] not in self._board.live

    def _lower_aim(self) -> bool:
        """If silent robots bar its aim, it takes the nearest place that they leave, and says so."""
        nearest = self._nearest_free(self._aim)
        is_barred = math.dist(nearest, self._aim) > self._close
        if is_barred:
            self._aim = nearest
        return is_barred

    def _nearest_free(self, point: Floats) -> Floats:
        board = self._board
        silent = board.claims_of(set(board.others) - board.live.keys())
        if not len(silent):
            return point
        _, nearest = self._ways.detour(self._robot.position, point, silent)
        return nearest

    def _wait_for(self, blocker: int) -> Coroutine[None]:
        traffic = self._traffic
        traffic.blocker = blocker
        self._pauses += 1
        if self._pauses > RULES.pauses_to_give_way and self._is_behind_a_held_robot():
            yield Wait(lambda: not self._is_behind_a_held_robot(), math.inf)
        other = traffic.waiting_for_it()
        if self._is_polite and other is not None:
            has_priority = self._robot.number < other.robot
            bears = RULES.pauses_to_give_way if has_priority else RULES.pauses_to_go_round
            if self._pauses > bears:
                yield from give_way(traffic, other)
        yield from traffic.pause()

    def _is_behind_a_held_robot(self) -> bool:
        """A pilot, a pause or a battery may take longer than any robot that is only slow."""
        blocker = self._board.live.get(self._traffic.blocker)
        return blocker is not None and blocker.held

    def _may_have_to_moor(self) -> bool:
        """An ideal robot's home is its start, which is free unless another's lies too close."""
        robot = self._robot
        others = np.delete(robot.survey.starts, robot.number - 1, axis=0)
        room = RULES.cramped_room * BERTH * self._ways.separation
        is_cramped = np.any(np.hypot(*(others - self._target).T) < room)
        return bool(is_cramped) or not robot.platform.is_ideal

    def _choose_berth(self) -> None:
        """Beside the target if it is taken, since vehicles launched together share a home."""
        parked = self._board.claims_of(self._board.parked)
        berth = self._target
        if not np.all(self._gaps_to_target(parked) >= self._ways.separation - self._close):
            berth = self._ways.beside(self._robot.position, self._target, parked)
        if not np.array_equal(berth, self._berth):
            self._berth = berth
            self._aim = berth

    def _is_moored(self) -> bool:
        """Whether it is as near to a crowded target as can be asked."""
        if not self._moors or self._times_stuck >= RULES.max_times_stuck:
            return False
        room = RULES.mooring_separations * self._ways.separation
        is_crowded = bool(np.any(self._gaps_to_target(self._board.claims) < room))
        return is_crowded and math.dist(self._robot.position, self._target) <= room

    def _gaps_to_target(self, claims: Floats) -> Floats:
        return shapely.distance(leg_shapes(claims), shapely.Point(self._target))


def give_way(traffic: Traffic, other: TourState) -> Coroutine[None]:
    """Moves off another robot's way, and stays off until that is bound for somewhere else."""
    their_way = np.array([other.claim[0], other.target])
    lay_by = traffic.ways.lay_by(traffic.robot.position, their_way, traffic.board.claims)
    if lay_by is None:
        yield from traffic.pause()
        return
    yield from Trip(traffic, lay_by, polite=False).run()
    for _ in range(RULES.pauses_to_give_up):
        latest = traffic.board.live.get(other.robot)
        if latest is None or latest.phase != Phase.BUSY:
            return
        if not np.array_equal(latest.target, other.target):
            return
        yield from traffic.pause()
