"""What a touring robot knows of the others, and which stops are left to it."""

import math

import numpy as np

from sampling_planner.arrays import Floats, Ints, Mask
from sampling_planner.planners.cover.task import Task
from sampling_planner.planners.cover.tours import HOME, Tours
from sampling_planner.protocol.messages import Phase, RobotTrack, TourState
from sampling_planner.protocol.roll_call import latest_tracks


def pack(flags: Mask) -> Ints:
    return np.packbits(np.pad(flags, (0, -len(flags) % 32))).view(">u4").astype(int)


def unpack(words: Ints, count: int) -> Mask:
    return np.unpackbits(words.astype(">u4").view("uint8"))[:count].astype(bool)


class TourBoard:
    """Every message holds its sender's whole state, so any may be lost, repeated or late."""

    def __init__(self, task: Task, tours: Tours, robot: int, silence_timeout: float) -> None:
        self._task, self._tours, self._robot, self._timeout = task, tours, robot, silence_timeout
        self.queue = list(tours.routes[robot - 1])
        self.done = np.full(len(tours.design), False)
        self._declined = self.done.copy()
        self.states: dict[int, TourState] = {}
        self.now = 0.0
        self._heard_at: dict[int, float] = {}
        self._tracks: dict[int, RobotTrack] = {}
        self._fresh: set[int] = set()

    def hear(self, state: TourState) -> None:
        known = self.states.get(state.robot)
        if state.robot != self._robot and (known is None or state.serial > known.serial):
            self.states[state.robot] = state
            self.done |= unpack(state.done, len(self.done))
            self._fresh.add(state.robot)

    def learn(self, tracks: list[RobotTrack]) -> None:
        """Claims from the base or from the journal. A track's step is a serial."""
        self._tracks = latest_tracks([*self._tracks.values(), *tracks])

    def is_known_to_base(self, serial: int) -> bool:
        return self._robot in self._tracks and self._tracks[self._robot].step >= serial

    def tick(self, now: float) -> None:
        self.now = now
        self._heard_at |= dict.fromkeys(self._fresh, now)
        self._fresh.clear()

    @property
    def live(self) -> dict[int, TourState]:
        return {
            robot: state
            for robot, state in sorted(self.states.items())
            if state.phase != Phase.FINISHED
            and self.now < self._heard_at.get(robot, self.now) + self._timeout
        }

    def silence(self, robot: int) -> float:
        return self.now - self._heard_at.get(robot, -math.inf)

    @property
    def others(self) -> list[int]:
        return [robot for robot in range(1, len(self._tours.routes) + 1) if robot != self._robot]

    @property
    def claims(self) -> Floats:
        """For each of the `others`, the segment that it is on."""
        segments = []
        for robot in self.others:
            state, track = self.states.get(robot), self._tracks.get(robot)
            if track and (state is None or track.step > state.serial):
                segments.append(track.segment)
            else:
                segments.append(state.claim if state else self._task.survey.starts[[robot - 1] * 2])
        return np.reshape(segments, (-1, 2, 2))

    @property
    def own(self) -> Mask:
        flags = np.full(len(self.done) + 1, False)
        flags[self.queue] = True
        return flags[:-1] & ~self.done

    @property
    def orphans(self) -> Ints:
        """The stops that no live robot means to visit, and that this one may take, in order."""
        taken = self.done | self.own | self._declined
        for state in self.live.values():
            taken |= unpack(state.own, len(taken))
        return np.flatnonzero(~taken)

    def seconds_left(self, position: Floats) -> float:
        stops = self._tours.design[np.array([s for s in self.queue if s != HOME], dtype=int)]
        travel = np.hypot(*np.diff(np.vstack([position, stops.points]), axis=0).T).sum()
        return float(travel / self._task.speed + self._task.measurement_time * stops.repeats.sum())

    def settle(self, position: Floats) -> None:
        """Lets go of what is done or another's, and takes a fair run of the orphans.

        Robots whose views differ may take the same stop, or none may. The next call mends both.
        """
        lost = np.append(self.done, False)
        for robot, state in self.live.items():
            # A stop that two want goes to the one on whose tour it is, or else to the lower number.
            planned = self._tours.visitors
            wins = planned != self._robot if robot < self._robot else planned == robot
            lost[:-1] |= unpack(state.own, len(self.done)) & wins
        self.queue = [stop for stop in self.queue if not lost[stop]]
        if len(orphans := self.orphans):
            self._insert(self._fair_share(orphans, position), position)

    def decline(self, stop: int) -> None:
        """Leaves it to the others."""
        self.queue.remove(stop)
        self._declined[stop] = True

    def _fair_share(self, orphans: Ints, position: Floats) -> list[int]:
        """As many as bring this robot up to the level at which all would finish together."""
        stops, task = self._tours.design[orphans], self._task
        legs = np.hypot(*np.diff(stops.points, axis=0, prepend=stops.points[:1]).T)
        costs = legs / task.speed + task.measurement_time * stops.repeats + 1e-9
        loads = {robot: state.seconds_left for robot, state in self.live.items()}
        loads[self._robot] = self.seconds_left(position)
        ordered = np.sort(list(loads.values()))
        level = ((np.cumsum(ordered) + costs.sum()) / np.arange(1, len(ordered) + 1)).min()
        share = level - loads[self._robot]
        if share <= 0:
            return []
        # From the end that is nearer to this robot's own stops, which leaves one run to the rest.
        mine = np.vstack([position, self._tours.design.points[self.own]])
        first, last = (np.hypot(*(mine - end).T).min() for end in stops.points[[0, -1]])
        way = slice(None, None, 1 if first <= last else -1)
        return orphans[way][: np.searchsorted(np.cumsum(costs[way]), share) + 1].tolist()

    def _insert(self, run: list[int], position: Floats) -> None:
        if not run:
            return
        places = np.vstack([self._tours.design.points, self._task.survey.starts[self._robot - 1]])
        path = np.vstack([position, places[[*self.queue, HOME]]])

        def extra(option: tuple[int, list[int]]) -> float:
            (before, after), stops = path[option[0] : option[0] + 2], option[1]
            detour = math.dist(before, places[stops[0]]) + math.dist(places[stops[-1]], after)
            return detour - math.dist(before, after)

        at, run = min(
            ((i, way) for i in range(len(path) - 1) for way in (run, run[::-1])), key=extra
        )
        self.queue[at:at] = run
