"""Lets a mission name a kernel or a planner that a script defines."""

import re

from sampling_planner.errors import InputError
from sampling_planner.mission.kernel_section import kernel_flaw
from sampling_planner.mission.parts import check_part
from sampling_planner.mission.planner_section import planner_flaw
from sampling_planner.model.covariance.base import Covariance
from sampling_planner.model.covariance.kernels import KERNELS
from sampling_planner.planners.interface import Planner
from sampling_planner.planners.registry import PLANNERS

_NAME = re.compile(r"[A-Za-z][\w-]*")  # `compare` makes a folder of it


def register(name: str, cls: type) -> None:
    """Makes a kernel or a planner known by a name, in this process alone.

    That serves the transport ``"local"``. ROS 2 processes find only what an installed package
    lists among its entry points. A name may be registered again, as a notebook's cell would.

    Parameters
    ----------
    name
        What a mission gives as `kernel`, or as `planner.name`.
    cls
        A subclass of `Kernel` or `Covariance`, or of `GoalPlanner`.

    Raises
    ------
    InputError
        If the name is one of ours or an installed package's, or the class is incomplete.
    """
    if not (isinstance(name, str) and _NAME.fullmatch(name)):
        raise InputError(
            f"register: {name!r} is no name. Start with a letter, and use letters, digits, _ and -."
        )
    if isinstance(cls, type) and issubclass(cls, Covariance):
        check_part(name, cls, kernel_flaw)
        KERNELS.register(name, cls)
    elif isinstance(cls, type) and issubclass(cls, Planner):
        check_part(name, cls, planner_flaw)
        PLANNERS.register(name, cls)
    else:
        raise InputError(
            f"register: {cls!r} is no subclass of Kernel, Covariance or GoalPlanner. Give the "
            "class itself."
        )
