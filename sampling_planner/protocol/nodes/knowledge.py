"""A node's samples and tracks, and how it keeps them in step with its neighbours'."""

from collections.abc import Iterable
from dataclasses import astuple, replace
from itertools import compress

import numpy as np

from sampling_planner.arrays import Floats
from sampling_planner.coroutines import Coroutine
from sampling_planner.planners.distributed.itinerary import Itinerary
from sampling_planner.planners.on_nodes import Memory
from sampling_planner.protocol.core.link import Link
from sampling_planner.protocol.core.messages import RobotTrack, Roster, Sample
from sampling_planner.protocol.core.mission import NodeMission
from sampling_planner.protocol.core.network import Network
from sampling_planner.protocol.core.roll_call import latest_tracks
from sampling_planner.protocol.core.store import Store


def positions_of(items: Iterable[Sample | RobotTrack]) -> Floats:
    return np.reshape([(item.x, item.y) for item in items], (-1, 2))


class Knowledge:
    def __init__(self, mission: NodeMission, link: Link, store: Store) -> None:
        self._mission, self._link, self._store = mission, link, store
        self.samples: dict[tuple[int, int], Sample] = {}
        starts = enumerate(mission.survey.starts.tolist(), start=1)
        self.tracks = {robot: RobotTrack(robot, 0, x, y, x, y) for robot, (x, y) in starts}
        self.last_step = 0
        if saved := [record for record in store.records if "tracks" in record]:
            self.last_step = saved[-1]["step"]
            self.tracks = {row[0]: RobotTrack(*row) for row in saved[-1]["tracks"]}
        self.add_prior_samples(mission.network)
        plans = [record["plan"] for record in store.records if "plan" in record]
        self._saved_plan = Itinerary.of_rows(np.reshape(plans[-1] if plans else [], (-1, 4)))
        self.memory = Memory(self._saved_plan, np.full(len(self._saved_plan), True))

    def add_prior_samples(self, network: Network) -> None:
        """Those in range, at step 0 or before. One outside the region would have no owner."""
        survey, earlier = self._mission.survey, self._mission.survey.earlier
        near = network.near(self._link.node, earlier.points, network.sample_reach)
        for index in np.flatnonzero(near & survey.region.contains(earlier.points)).tolist():
            x, y = earlier.points[index].tolist()
            time = float(earlier.times[index])
            step = int(time // survey.step_duration)
            self.samples[step, index] = Sample(index, step, time, x, y, earlier.values[index])

    def save(self, step: int) -> None:
        """Before any order goes out, so that a restarted node knows where its robots may be."""
        plans = self.memory.plan[self.memory.owned], self._saved_plan
        rows, saved = (plan[plan.steps > step].rows for plan in plans)
        if not np.array_equal(rows, saved):
            self._store.append({"plan": rows.tolist()})
            self._saved_plan = plans[0]
        self._store.append({"step": step, "tracks": [astuple(t) for t in self.tracks.values()]})

    def learn(self, tracks: Iterable[RobotTrack] = (), samples: Iterable[Sample] = ()) -> None:
        self.tracks = latest_tracks([*self.tracks.values(), *tracks])
        self.samples |= {(sample.step, sample.robot): sample for sample in samples}

    def expect(self, goals: dict[int, Floats]) -> None:
        """Each of these robots may from now on be anywhere on the way to its goal."""
        for robot, (x, y) in goals.items():
            self.tracks[robot] = replace(self.tracks[robot], goal_x=float(x), goal_y=float(y))

    def forget(self, step: int, network: Network, keep_tracks: bool) -> None:
        oldest = step - self._mission.method.scope.steps + 1
        self.samples = {key: self.samples[key] for key in sorted(self.samples) if key[0] >= oldest}
        if not keep_tracks:
            tracks = list(self.tracks.values())
            near = self._in_range(network, self._link.node, tracks)
            self.tracks = {
                t.robot: t for t, keep in zip(tracks, near, strict=True) if keep or t.parked
            }

    def swap_news(self, network: Network, samples: list[Sample]) -> Coroutine[None]:
        """Tells each neighbour of the new samples, and of this cell's robots, in its range."""
        own = self.in_cell(network, ends=slice(None))
        self.learn(samples=samples)
        yield from self._swap(
            {
                node: (
                    list(
                        compress(
                            samples, network.near(node, positions_of(samples), network.sample_reach)
                        )
                    ),
                    list(compress(own, self._in_range(network, node, own))),
                )
                for node in network.neighbours(self._link.node)
            },
        )

    def flood_tracks(self, network: Network) -> Coroutine[None]:
        """Afterwards every node knows of every robot."""
        neighbours = network.neighbours(self._link.node)
        for _ in range(network.diameter):
            yield from self._swap(dict.fromkeys(neighbours, ([], list(self.tracks.values()))))

    def redistribute(self, network: Network) -> Coroutine[None]:
        """Hands each sample to its owner, and then takes the owners' word for what they hold."""
        node, neighbours = self._link.node, network.neighbours(self._link.node)
        held = [sample for sample in self.samples.values() if sample.step > 0]
        owners = network.owners(positions_of(held))
        yield from self._swap({n: (list(compress(held, owners == n)), []) for n in neighbours})
        held = [sample for sample in self.samples.values() if sample.step > 0]
        own = list(compress(held, network.owners(positions_of(held)) == node))
        near = {n: network.near(n, positions_of(own), network.sample_reach) for n in neighbours}
        self.samples = {(sample.step, sample.robot): sample for sample in own}
        self.add_prior_samples(network)
        yield from self._swap({n: (list(compress(own, near[n])), []) for n in neighbours})

    def in_cell(self, network: Network, ends: slice) -> list[RobotTrack]:
        """The tracks with one of those ends, of the start and the goal, in this node's cell."""
        tracks = list(self.tracks.values())
        owners = network.owners(np.reshape([track.segment for track in tracks], (-1, 2, 2)))
        return list(compress(tracks, (owners[:, ends] == self._link.node).any(axis=1)))

    @staticmethod
    def _in_range(network: Network, node: int, tracks: list[RobotTrack]) -> list[bool]:
        segments = np.reshape([track.segment for track in tracks], (-1, 2, 2))
        near = network.near(node, segments, network.robot_reach)
        return (near[:, 0] | near[:, 1]).tolist()

    def _swap(self, parts: dict[int, tuple[list[Sample], list[RobotTrack]]]) -> Coroutine[None]:
        self._link.open_round(hops=1 if parts else 0)
        for neighbour, (samples, tracks) in parts.items():
            self._link.send(neighbour, Roster, samples=samples, tracks=tracks)
        rosters = yield from self._link.collect(Roster, parts)
        self.learn(
            [track for roster in rosters for track in roster.tracks],
            [sample for roster in rosters for sample in roster.samples],
        )
