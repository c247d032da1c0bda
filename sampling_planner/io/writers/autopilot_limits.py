"""What an autopilot makes of an exported mission: what it can store, and how long it takes."""

from dataclasses import dataclass

import numpy as np

from sampling_planner.arrays import Floats

# What ArduPilot stores on a Pixhawk. A copter has the least room for a fence.
MAX_ITEMS = 650
FENCE_BYTES = 560
FENCE_HEADER_BYTES = 5
POLYGON_HEADER_BYTES = 2
CORNER_BYTES = 8
# ArduPilot stops 2 m short of a fence (AVOID_MARGIN), and a boat swings wide by as much again.
FENCE_CLEARANCE_METRES = 5.0


@dataclass(frozen=True)
class Handling:
    """How a kind of vehicle moves. Fitted to ArduPilot's simulator, with its default tuning."""

    usual_speed: float  # [m/s] if the mission names none
    acceleration: float  # [m/s²]
    stop_seconds: float  # to ease in and out of a stop, and to turn there


SURFACE = Handling(usual_speed=2.0, acceleration=1.0, stop_seconds=7.0)
COPTER = Handling(usual_speed=10.0, acceleration=1.5, stop_seconds=2.0)


@dataclass(frozen=True)
class VerticalHandling:
    """How a copter takes off and lands, with ArduPilot's default tuning."""

    climb_speed: float = 2.5  # [m/s]
    descent_speed: float = 1.5  # [m/s]
    landing_speed: float = 0.5  # [m/s] below the landing height
    landing_height: float = 10.0  # [m]
    spooling_seconds: float = 8.0  # for the motors to start and to stop

    def seconds(self, height: float) -> float:
        """The time to climb to a height in metres and to come down again."""
        slow_part = min(height, self.landing_height)
        return (
            height / self.climb_speed
            + (height - slow_part) / self.descent_speed
            + slow_part / self.landing_speed
        )


VERTICAL = VerticalHandling()


@dataclass(frozen=True)
class ExportSettings:
    """How one robot is to drive its exported mission."""

    speed: float | None = None  # [m/s]; None leaves it to the autopilot
    height: float = 0.0  # [m] above home; 0 for a boat or a rover
    measurement_seconds: float = 0.0
    reads_under_way: bool = False

    def hold_seconds(self, measurements: Floats) -> Floats:
        """How long to wait at each waypoint (n,), given the number of measurements there (n,).

        ArduPilot holds for whole seconds, and without a hold it cuts the corner.
        """
        return np.ceil(np.maximum(measurements * self.measurement_seconds, measurements > 0))


def max_fence_corners(holes: int) -> int:
    """How many corners a Pixhawk stores of a fence with so many holes."""
    polygons = 1 + holes
    return (FENCE_BYTES - FENCE_HEADER_BYTES - POLYGON_HEADER_BYTES * polygons) // CORNER_BYTES


def autopilot_seconds(sortie: Floats, settings: ExportSettings) -> float:
    """From arming to the end of a sortie, whose rows (n, 3) are x, y and the measurements there."""
    handling = COPTER if settings.height else SURFACE
    speed = settings.speed or handling.usual_speed
    measurements = sortie[:, 2]
    legs = np.diff(sortie[:, :2], axis=0)
    along = np.append(0, np.cumsum(np.hypot(*legs.T)))
    stretches = np.diff([0, *along[measurements > 0], along[-1]])
    stretches = stretches[stretches > 0]
    # A short stretch is over before the vehicle is up to speed.
    peaks = np.minimum(speed, np.sqrt(handling.acceleration * stretches))
    driving = stretches / peaks + peaks / handling.acceleration + handling.stop_seconds
    seconds = float(driving.sum() + settings.hold_seconds(measurements).sum())
    if settings.height:
        seconds += VERTICAL.seconds(settings.height)
        seconds += VERTICAL.spooling_seconds
    return seconds
