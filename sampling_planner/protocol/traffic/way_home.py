"""Takes a vehicle back to where it was launched, round the holes and apart from the others."""

import logging

import numpy as np
import shapely

from sampling_planner.arrays import Floats
from sampling_planner.coroutines import Coroutine
from sampling_planner.geometry.region import leg_shapes
from sampling_planner.protocol.core.platform import Home
from sampling_planner.protocol.core.robot import Robot
from sampling_planner.protocol.traffic.traffic import Traffic
from sampling_planner.protocol.traffic.trip import Trip

logger = logging.getLogger(__name__)


def berth_of(robot: Robot, home: Home) -> Floats:
    """The place (2,) for the vehicle in the region that is nearest to its home."""
    survey = robot.survey
    if survey.drivable.contains(home.place):
        return home.place
    return survey.inner_region.pull_inside(home.place[None])[0]


def go_home(traffic: Traffic, home: Home) -> Coroutine[bool]:
    """To its berth, whether its sensor works or not. False if it ends short."""
    robot = traffic.robot
    needed_sensor = robot.needs_sensor
    robot.needs_sensor = False
    yield from robot.drop_leg()
    has_arrived = yield from Trip(traffic, berth_of(robot, home), parks=True).run()
    robot.needs_sensor = needed_sensor
    return has_arrived


def land(traffic: Traffic, home: Home) -> Coroutine[bool]:
    """An aircraft at its berth comes down on its pad. False if it has to hover."""
    if not home.is_pad:
        return True
    robot = traffic.robot
    polygon = robot.survey.region.polygon
    holes = shapely.Polygon(polygon.exterior) - polygon
    way = leg_shapes(np.array([robot.position, home.place]))
    crossed = [hole for hole in shapely.get_parts(holes) if hole.intersects(way)]
    # A pad on an island is no reason to stay in the air.
    if any(not hole.intersects(shapely.Point(home.place)) for hole in crossed):
        logger.warning("robot %d hovers: a no-go zone lies between it and its pad", robot.number)
        return False
    if not (yield from traffic.claim_landing(home.place)):
        logger.warning("robot %d hovers: another robot is in the way to its pad", robot.number)
        return False
    return (yield from robot.platform.land(home.place))
