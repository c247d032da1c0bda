"""A node's samples and tracks, and how it keeps them in step with its neighbours'."""

from collections.abc import Iterable
from dataclasses import astuple, replace
from enum import Enum
from itertools import compress
from typing import NamedTuple

import numpy as np

from sampling_planner.arrays import Floats
from sampling_planner.coroutines import Coroutine
from sampling_planner.model.readings import PRIOR_SOURCE, ReadingId
from sampling_planner.planners.distributed.itinerary import Itinerary
from sampling_planner.planners.on_nodes import Memory
from sampling_planner.protocol.core.link import Link
from sampling_planner.protocol.core.messages import RobotTrack, Roster, Sample
from sampling_planner.protocol.core.mission import NodeMission
from sampling_planner.protocol.core.network import Network
from sampling_planner.protocol.core.store import Store
from sampling_planner.protocol.core.tracks import latest_tracks, segments_of, starting_tracks


class LegEnd(Enum):
    """Which end of a track counts. The values index a segment's points."""

    START = (0,)
    GOAL = (1,)
    EITHER = (0, 1)


class _News(NamedTuple):
    """What goes into one neighbour's roster."""

    samples: list[Sample]
    tracks: list[RobotTrack]


def positions_of(items: Iterable[Sample | RobotTrack]) -> Floats:
    """Where (n, 2) samples were taken, or tracks begin."""
    return np.reshape([(item.x, item.y) for item in items], (-1, 2))


class Knowledge:
    """It begins with the mission's prior samples and starts, or with what the journal says."""

    def __init__(self, mission: NodeMission, link: Link, store: Store) -> None:
        self._mission = mission
        self._link = link
        self._store = store
        self.samples: dict[ReadingId, Sample] = {}
        self._add_prior_samples(mission.network)
        self.tracks = starting_tracks(mission.survey.starts)
        self.resumed_step = 0  # the last in which it gave orders before a restart
        if saved := [record for record in store.records if "tracks" in record]:
            self.resumed_step = saved[-1]["step"]
            self.tracks = {row[0]: RobotTrack(*row) for row in saved[-1]["tracks"]}
        plans = [record["plan"] for record in store.records if "plan" in record]
        self._saved_plan = Itinerary.of_rows(np.reshape(plans[-1] if plans else [], (-1, 4)))
        self.memory = Memory(self._saved_plan, np.full(len(self._saved_plan), True))

    @property
    def samples_held(self) -> int:
        """The size of the set that the node plans with."""
        return max(len(self.samples), len(self.memory.flooded))

    def planning_step(self, sample: Sample) -> int:
        """The step that a sample counts for: 0 or less for one from before the mission.

        In a mission in steps, each source takes one reading a step, and numbers it by that step.
        """
        source, sequence = sample.id
        if source == PRIOR_SOURCE:
            return int(sample.time // self._mission.survey.step_duration)
        return sequence

    def save(self, step: int) -> None:
        """Before any order goes out, so that a restarted node knows where its robots may be."""
        plan = self.memory.plan[self.memory.owned]
        ahead = plan[plan.steps > step].rows
        if not np.array_equal(ahead, self._saved_plan[self._saved_plan.steps > step].rows):
            self._store.append({"plan": ahead.tolist()})
            self._saved_plan = plan
        tracks = [astuple(track) for track in self.tracks.values()]
        self._store.append({"step": step, "tracks": tracks})

    def learn(self, tracks: Iterable[RobotTrack] = (), samples: Iterable[Sample] = ()) -> None:
        """Adds the samples, and those tracks that are newer than its own."""
        self.tracks = latest_tracks([*self.tracks.values(), *tracks])
        self.samples |= {sample.id: sample for sample in samples}

    def expect(self, goals: dict[int, Floats]) -> None:
        """Each of these robots may from now on be anywhere on the way to its goal (2,)."""
        for robot, (x, y) in goals.items():
            self.tracks[robot] = replace(self.tracks[robot], goal_x=float(x), goal_y=float(y))

    def forget_old_samples(self, step: int) -> None:
        """It also orders the rest by step and then by id, however they have come."""
        oldest = step - self._mission.method.scope.steps + 1
        order = sorted((self.planning_step(sample), key) for key, sample in self.samples.items())
        self.samples = {key: self.samples[key] for its_step, key in order if its_step >= oldest}

    def forget_far_tracks(self, network: Network) -> None:
        """Parked robots are kept, since nobody will tell of them again."""
        tracks = list(self.tracks.values())
        are_near = _in_range(network, self._link.node, tracks)
        self.tracks = {
            track.robot: track
            for track, is_near in zip(tracks, are_near, strict=True)
            if is_near or track.parked
        }

    def swap_news(self, network: Network, samples: list[Sample]) -> Coroutine[None]:
        """Tells each neighbour of the new samples, and of this cell's robots, in its range."""
        own = self.in_cell(network, LegEnd.EITHER)
        self.learn(samples=samples)
        news = {
            node: _News(
                samples=_within_reach(network, node, samples),
                tracks=list(compress(own, _in_range(network, node, own))),
            )
            for node in network.neighbours(self._link.node)
        }
        yield from self._swap(news)

    def flood_tracks(self, network: Network) -> Coroutine[None]:
        """Afterwards every node knows of every robot."""
        neighbours = network.neighbours(self._link.node)
        for _ in range(network.diameter):
            yield from self._swap(dict.fromkeys(neighbours, _News([], list(self.tracks.values()))))

    def redistribute(self, network: Network) -> Coroutine[None]:
        """Hands each sample to its owner, and then takes the owners' word for what they hold."""
        neighbours = network.neighbours(self._link.node)
        owned = self._by_owner(network)
        yield from self._swap({node: _News(owned[node], []) for node in neighbours})
        own = self._by_owner(network)[self._link.node]
        self.samples = {sample.id: sample for sample in own}
        self._add_prior_samples(network)
        yield from self._swap(
            {node: _News(_within_reach(network, node, own), []) for node in neighbours}
        )

    def in_cell(self, network: Network, end: LegEnd) -> list[RobotTrack]:
        """The tracks that have that end in this node's cell."""
        tracks = list(self.tracks.values())
        owners = network.owners(segments_of(tracks))
        return list(compress(tracks, (owners[:, end.value] == self._link.node).any(axis=1)))

    def _add_prior_samples(self, network: Network) -> None:
        """Those in range. One outside the region would have no owner."""
        survey = self._mission.survey
        earlier = survey.earlier
        near = network.near(self._link.node, earlier.points, network.sample_reach)
        for row in np.flatnonzero(near & survey.region.contains(earlier.points)).tolist():
            x, y = earlier.points[row].tolist()
            sample = Sample(PRIOR_SOURCE, row, float(earlier.times[row]), x, y, earlier.values[row])
            self.samples[sample.id] = sample

    def _by_owner(self, network: Network) -> dict[int, list[Sample]]:
        """The mission's own samples, by the node in whose cell each was taken."""
        held = [sample for key, sample in self.samples.items() if key.source != PRIOR_SOURCE]
        owned: dict[int, list[Sample]] = {node: [] for node in network.nodes}
        for sample, owner in zip(held, network.owners(positions_of(held)).tolist(), strict=True):
            owned[owner].append(sample)
        return owned

    def _swap(self, news: dict[int, _News]) -> Coroutine[None]:
        self._link.open_round(hops=1 if news else 0)
        for neighbour, (samples, tracks) in news.items():
            self._link.send(neighbour, Roster, samples=samples, tracks=tracks)
        rosters = yield from self._link.collect(Roster, news)
        self.learn(
            tracks=[track for roster in rosters for track in roster.tracks],
            samples=[sample for roster in rosters for sample in roster.samples],
        )


def _within_reach(network: Network, node: int, samples: list[Sample]) -> list[Sample]:
    """The samples that matter to a node."""
    return list(compress(samples, network.near(node, positions_of(samples), network.sample_reach)))


def _in_range(network: Network, node: int, tracks: list[RobotTrack]) -> list[bool]:
    """Whether each track matters to a node."""
    near = network.near(node, segments_of(tracks), network.robot_reach)
    return (near[:, 0] | near[:, 1]).tolist()
