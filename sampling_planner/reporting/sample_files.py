"""What reports say about a user's file of samples."""

from sampling_planner.io.readers.coordinates import DEGREES, transform
from sampling_planner.io.readers.places import LOCAL, describe_place
from sampling_planner.io.readers.samples import SampleFile


def unit_of(found: SampleFile) -> str:
    """What its lengths are in, for labels."""
    projection = found.projection
    if projection.target is not None:
        return "m"
    return projection.unit.name if projection.unit else "the file's unit"


def describe_columns(found: SampleFile) -> str:
    """Which columns or streams were used, for each file if they differ, and which rows."""
    if len(set(found.columns_used)) == 1:
        sentences = [f"Read {found.columns_used[0]}."]
    else:
        files = zip(found.origins.paths, found.columns_used, strict=True)
        sentences = [f"In {path.name}, read {columns}." for path, columns in files]
    return " ".join([*sentences, *found.notes])


def sample_notices(found: SampleFile) -> list[str]:
    """What a reader of a report has to know of the samples."""
    return [found.outlier_notice] if found.outlier_notice else []


def describe_samples(found: SampleFile) -> str:
    """A few sentences on how many samples there are, and where on Earth."""
    readings = found.readings
    crs = found.projection.target
    where = f"in {LOCAL} coordinates"
    if crs is not None:
        lon, lat = transform(readings.points.mean(axis=0, keepdims=True), crs, DEGREES)[0]
        where = f"around {describe_place(lon, lat)}, in {crs.name}"
    names = [path.name for path in found.origins.paths]
    text = f"{len(readings):,} samples of {found.label} from {', '.join(names)}, {where}."
    text += f" {describe_columns(found)}"
    if found.dropped:
        text += f" {found.dropped:,} rows were dropped."
    if found.unused_time:
        text += (
            f" The field is taken not to change; if it does, name '{found.unused_time}' as time."
        )
    return text
