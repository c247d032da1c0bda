"""The course of a mission in steps for one robot: the survey, the way home, and the sign-off."""

from abc import abstractmethod

from sampling_planner.planners.team import Talk
from sampling_planner.protocol.body import Body, OutOfAction
from sampling_planner.protocol.homecoming import Homecoming
from sampling_planner.protocol.link import Link
from sampling_planner.protocol.mission import Mission
from sampling_planner.protocol.robot import Robot
from sampling_planner.protocol.script import Scripted
from sampling_planner.protocol.store import Store


class SteppedRobot(Scripted):
    """A subclass says where its waypoints come from."""

    def __init__(
        self, mission: Mission, body: Body, store: Store, link: Link, beat: float, patience: float
    ) -> None:
        super().__init__(link, beat)
        self.robot = Robot(mission, link.node, body, store, link)
        self._homecoming = Homecoming(mission, self.robot, link, store, patience)
        self._is_mute = False  # while a simulation has it fail

    @abstractmethod
    def _publish_state(self) -> None: ...

    @abstractmethod
    def _take_steps(self) -> Talk[None]: ...

    @property
    def _is_network_split(self) -> bool:
        return False

    @property
    def _is_silent(self) -> bool:
        return self._is_mute or self._homecoming.keeps_silent

    def _tick(self, now: float) -> None:
        super()._tick(now)
        self.robot.base.tick(now)
        self._homecoming.tick(now)

    def _announce(self) -> None:
        self._homecoming.announce()

    def _run_mission(self) -> Talk[None]:
        robot = self.robot
        self._publish_state()
        try:
            if not robot.has_signed_off:
                yield from self._homecoming.unless_left_behind(self._take_steps())
        except OutOfAction as reason:
            robot.give_up(reason)
        self._is_mute = False
        yield from self._homecoming.run(self._is_network_split)
        yield from robot.sign_off()
