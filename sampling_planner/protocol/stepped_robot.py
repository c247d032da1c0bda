"""The course of a mission in steps for one robot: the survey, the way home, and the sign-off."""

from abc import abstractmethod

from sampling_planner.coroutines import Coroutine
from sampling_planner.protocol.core.link import Link
from sampling_planner.protocol.core.mission import Mission
from sampling_planner.protocol.core.platform import OutOfAction, Platform
from sampling_planner.protocol.core.robot import Robot
from sampling_planner.protocol.core.script import Scripted
from sampling_planner.protocol.core.store import Store
from sampling_planner.protocol.traffic.homecoming import Homecoming


class SteppedRobot(Scripted):
    """A subclass says where its waypoints come from."""

    def __init__(
        self,
        mission: Mission,
        platform: Platform,
        store: Store,
        link: Link,
        beat: float,
        patience: float,
    ) -> None:
        super().__init__(link, beat)
        self.robot = Robot(mission, link.node, platform, store, link)
        self._homecoming = Homecoming(mission, self.robot, link, store, patience)
        self._is_mute = False  # while a simulation has it fail

    @abstractmethod
    def _publish_state(self) -> None: ...

    @abstractmethod
    def _take_steps(self) -> Coroutine[None]: ...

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

    def _run_mission(self) -> Coroutine[None]:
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
