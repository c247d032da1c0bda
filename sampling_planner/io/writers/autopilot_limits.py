"""What an autopilot makes of an exported mission: what it can store, and how long it takes."""

from dataclasses import dataclass

import numpy as np

from sampling_planner.arrays import Floats
from sampling_planner.mission.schema import RobotsSection

# What ArduPilot stores on a Pixhawk. A copter has the least room for a fence.
FENCE_BYTES, MAX_ITEMS = 560, 650
# [m] ArduPilot stops 2 m short of a fence (AVOID_MARGIN), and a boat swings wide by as much again.
FENCE_CLEARANCE = 5.0


@dataclass(frozen=True)
class Handling:
    """Fitted to ArduPilot's simulator, with its default tuning."""

    usual_speed: float  # [m/s] if the mission names none
    acceleration: float  # [m/s²]
    stop_seconds: float  # to ease in and out of a stop, and to turn there


SURFACE = Handling(usual_speed=2.0, acceleration=1.0, stop_seconds=7.0)
COPTER = Handling(usual_speed=10.0, acceleration=1.5, stop_seconds=2.0)
# [m/s] A copter comes down its last 10 m at the lowest speed.
CLIMB_SPEED, DESCENT_SPEED, LANDING_SPEED, LANDING_HEIGHT = 2.5, 1.5, 0.5, 10.0
SPOOLING_SECONDS = 8.0


def most_fence_corners(holes: int) -> int:
    """A corner takes 8 bytes, a polygon 2, and the whole fence 5."""
    return (FENCE_BYTES - 5 - 2 * (1 + holes)) // 8


def holds(samples: Floats, robots: RobotsSection) -> Floats:
    """ArduPilot holds for whole seconds, and without a hold it cuts the corner."""
    return np.ceil(np.maximum(samples * (robots.measurement_time or 0.0), samples > 0))


def autopilot_seconds(rows: Floats, robots: RobotsSection) -> float:
    """For a sortie's rows of x, y and the measurements there, from arming to the end."""
    handling = COPTER if robots.height else SURFACE
    speed = robots.speed or handling.usual_speed
    along = np.append(0, np.cumsum(np.hypot(*np.diff(rows[:, :2], axis=0).T)))
    stretches = np.diff([0, *along[rows[:, 2] > 0], along[-1]])
    stretches = stretches[stretches > 0]
    # A short stretch is over before the vehicle is up to speed.
    peaks = np.minimum(speed, np.sqrt(handling.acceleration * stretches))
    driving = stretches / peaks + peaks / handling.acceleration + handling.stop_seconds
    seconds = float(driving.sum() + holds(rows[:, 2], robots).sum())
    if height := robots.height:
        slow = min(height, LANDING_HEIGHT)
        seconds += height / CLIMB_SPEED + (height - slow) / DESCENT_SPEED + slow / LANDING_SPEED
        seconds += SPOOLING_SECONDS
    return seconds
