"""The topics that each process publishes and subscribes to, from the mission's routes.

A message for one node goes to a topic of that node, so no other receives it.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from sampling_planner.protocol.core.actor import Outgoing
from sampling_planner.protocol.core.mission import Mission, NodeMission, TimedMission
from sampling_planner.protocol.core.routing import Address, Role, Route


class Topic(NamedTuple):
    """A route, or one reader's inbox on it."""

    route: Route
    receiver: int | None = None

    @classmethod
    def of(cls, outgoing: Outgoing, mission: Mission) -> "Topic":
        """The one on which a message is published."""
        route = mission.routes.of(outgoing)
        return cls(route, outgoing.node if route.address is Address.INBOX else None)

    @property
    def kind(self) -> type:
        """The class of its messages."""
        return self.route.kind

    @property
    def name(self) -> str:
        """Relative, so that a namespace holds a whole mission."""
        if self.receiver is None:
            return self.route.topic
        reader = "node" if self.route.readers is Role.NODE else "robot"
        return f"{reader}_{self.receiver}/{self.route.topic}"


class Wiring(NamedTuple):
    """The topics that a process opens when it starts."""

    subscriptions: list[Topic]
    publications: list[Topic]


def static_node_wiring(mission: NodeMission | TimedMission, node: int) -> Wiring:
    """For one node, which writes to the inboxes of its neighbours alone."""
    return _wiring(mission, Role.NODE, [node], mission.network.neighbours(node))


def robots_wiring(mission: Mission, robots: list[int]) -> Wiring:
    """For ideal robots that share a process."""
    return _wiring(mission, Role.ROBOT, robots, mission.planners)


def vehicle_wiring(mission: Mission, robot: int) -> Wiring:
    """A vehicle also follows where the others are, and claims the legs of its way home."""
    return _wiring(mission, Role.ROBOT | Role.VEHICLE, [robot], mission.planners)


def recorder_wiring(mission: Mission) -> Wiring:
    """For the process of the base station."""
    return _wiring(mission, Role.BASE, [], [])


def _wiring(mission: Mission, roles: Role, own: Sequence[int], partners: Sequence[int]) -> Wiring:
    """It reads its `own` inboxes, and writes to those of its `partners`."""
    routes = mission.routes.all
    return Wiring(
        subscriptions=_topics((route for route in routes if route.readers & roles), own),
        publications=_topics((route for route in routes if route.senders & roles), partners),
    )


def _topics(routes: Iterable[Route], inboxes: Sequence[int]) -> list[Topic]:
    topics = []
    for route in routes:
        if route.address is Address.INBOX:
            topics += [Topic(route, number) for number in inboxes]
        else:
            topics.append(Topic(route))
    return topics
