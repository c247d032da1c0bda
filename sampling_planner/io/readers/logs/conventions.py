"""What the names and the numbers of fields mean in several formats."""

import re
from collections.abc import Sequence

import numpy as np

from sampling_planner.arrays import Floats, Mask
from sampling_planner.io.readers.logs.raw import Index
from sampling_planner.io.readers.logs.streams import Check, Track

# The orientation of a sensor that faces down, in MAVLink, ArduPilot and PX4.
DOWN = 25
# The least type of a fix in three dimensions, in the same.
FIX_3D = 3
LONGITUDES = ("lon", "lng", "long", "longitude", "longitude_deg", "lon_deg")
LATITUDES = ("lat", "latitude", "latitude_deg", "lat_deg")


def is_zero(numbers: Floats) -> Mask:
    """For a flag (n,) that is set while all is well."""
    return numbers == 0


def drops_to_zero(numbers: Floats) -> Mask:
    """For a quality (n,), which is 0 throughout if the sensor does not report it."""
    return (numbers == 0) & np.any(numbers > 0)


def range_check(reading: str, least: str, most: str) -> Check:
    """For a sensor that sends the limits of its range, or zeros in their place."""
    return Check(
        "outside the sensor's range",
        (reading, least, most),
        lambda found, low, high: (found < low) | ((found > high) & (high > low)),
        only_for=reading,
    )


def downward_check(orientation: str) -> Check:
    """For a stream in which a downward rangefinder may share its number with others."""
    return Check(
        "not measured downwards",
        (orientation,),
        lambda found: (found != DOWN) & np.any(found == DOWN),
    )


def fix_check(fix_type: str) -> Check:
    """For the field that holds a receiver's type of fix."""
    return Check("no fix", (fix_type,), lambda found: found < FIX_3D)


FLAGS = (
    *(Check("marked invalid", (name,), is_zero) for name in ("valid", "is_valid")),
    Check("marked unhealthy", ("healthy",), is_zero),
    *(Check("marked unhealthy", (name,), drops_to_zero) for name in ("Health", "Hlth")),
)
FIX_CHECKS = (
    fix_check("fix_type"),
    Check("no fix", ("lat_lon_valid",), is_zero),
    # Of a NavSatFix. It is -2 where the driver does not set it.
    Check("no fix", ("status.status",), lambda status: status == -1),
)


def leaf(name: str) -> str:
    """The last part of a name such as 'fix.Latitude' or '/boat/sonar', in lower case."""
    return re.split(r"[./]", name)[-1].lower()


def degree_track(
    fields: Sequence[str],
    rank: int | None,
    *,
    is_receiver: bool = False,
    checks: Sequence[Check] = FIX_CHECKS,
) -> Track | None:
    """The longitude and the latitude among the fields, if they have both."""
    x = next((name for name in fields if leaf(name) in LONGITUDES), None)
    y = next((name for name in fields if leaf(name) in LATITUDES), None)
    if x is None or y is None:
        return None
    return Track(x, y, in_degrees=True, rank=rank, checks=checks, is_receiver=is_receiver)


def rows_by_instance(instances: np.ndarray) -> dict[str, Index]:
    """The rows of each instance, given the number or the bytes of the name (n,) in each row."""
    found, counts = np.unique(instances, return_counts=True)
    same: dict[str, list[bytes | float]] = {}
    # Only damage gives more than a byte can number, so the rarest are left out.
    for instance in np.sort(found[np.argsort(-counts, kind="stable")[:256]]):
        name = text_of(instance) if isinstance(instance, bytes) else f"{instance:g}"
        same.setdefault(name, []).append(instance)
    return {
        name: np.flatnonzero(np.isin(instances, np.array(spellings))).astype(np.int32)
        for name, spellings in same.items()
    }


def all_rows(count: int) -> dict[str, Index]:
    """The same for messages that have no instances."""
    return {"": np.arange(count, dtype=np.int32)}


def text_of(raw: bytes) -> str:
    """A name in a field of fixed length, which may hold anything after its end."""
    return raw.partition(b"\0")[0].decode("ascii", "replace").strip()
