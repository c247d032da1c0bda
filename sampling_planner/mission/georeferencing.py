"""Where on Earth a mission is."""

from typing import TYPE_CHECKING

from sampling_planner.io.readers.places import LOCAL
from sampling_planner.mission.mission_file import MissionFile
from sampling_planner.options import BadKey

if TYPE_CHECKING:
    from sampling_planner.io.georeference import Georeference


def georeference_of(file: MissionFile) -> "Georeference | None":
    """None for local coordinates. Raises InputError if the region is not on Earth."""
    name = file.document.region.crs
    if name is None or name.lower() == LOCAL:
        return None
    from sampling_planner.io.georeference import Georeference  # slow to load

    region = file.mission.survey.region
    with file.naming_the_file():
        georeference = Georeference(name)
        if not (georeference.covers(region.low) and georeference.covers(region.high)):
            raise BadKey("region.crs", f"the region is not on Earth in {name}. Check both.")
    return georeference
