"""What reports say about a user's file of samples."""

from sampling_planner.io.readers.coordinates import DEGREES, transform
from sampling_planner.io.readers.places import LOCAL, describe_place
from sampling_planner.io.readers.samples import SampleFile


def unit_of(found: SampleFile) -> str:
    """What its lengths are in, for labels."""
    return "the file's unit" if found.projection.target is None else "m"


def describe_samples(found: SampleFile) -> str:
    """A few sentences on how many samples there are, and where on Earth."""
    readings = found.readings
    crs = found.projection.target
    where = f"in {LOCAL} coordinates"
    if crs is not None:
        lon, lat = transform(readings.points.mean(axis=0, keepdims=True), crs, DEGREES)[0]
        where = f"around {describe_place(lon, lat)}, in {crs.name}"
    text = f"{len(readings):,} samples of {found.label} from {found.path.name}, {where}."
    if found.dropped:
        text += f" {found.dropped:,} rows were dropped."
    if found.unused_time:
        text += (
            f" The field is taken not to change; if it does, name '{found.unused_time}' as time."
        )
    return text
