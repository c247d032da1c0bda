"""The second stage: puts what they stand for in the place of files, degrees and `model: auto`.

Reading a boundary or a sample file loads the GIS libraries, so site.py is imported only for a
mission that names one. The mission as run names none, which keeps a node's process small.
"""

from pathlib import Path
from typing import Any

from sampling_planner.mission.model_section import with_guesses
from sampling_planner.mission.schema import MissionDocument, RegionSection
from sampling_planner.mission.source import beside
from sampling_planner.mission.validation import places_in_degrees, validate_section


def resolve_keys(keys: dict[str, Any], path: Path) -> dict[str, Any]:
    """The keys with polygons for boundary files, [x, y] for degrees, and a guess for `auto`."""
    region = keys.get("region")
    names_files = isinstance(region, dict) and (region.get("file") or region.get("no_go"))
    if names_files or any(places_in_degrees(keys, "")):
        from sampling_planner.mission.site import with_plain_site

        keys = with_plain_site(keys, path)
    model = {"learn": True} if keys.get("model") == "auto" else keys.get("model")
    if isinstance(model, dict) and model.get("learn") is True:
        section = validate_section(RegionSection, keys.get("region"), path, "region")
        keys = keys | {"model": with_guesses(model, section.build().size)}
    return keys


def named_files(document: MissionDocument, path: Path) -> set[Path]:
    """The files of samples, of the true field and of waypoints that a checked document names."""
    names = [document.planner.options.get("waypoints")]
    prior, field = document.prior_samples, document.simulation.field
    if prior is not None:
        names += [*(prior.file or ()), prior.stations]
    if field is not None:
        names += [field.file, field.stations]
    return {beside(path, name).resolve() for name in names if name}


def standing_alone(document: MissionDocument, path: Path) -> MissionDocument:
    """With the prior samples themselves and the true field's full path, to be read anywhere."""
    if document.prior_samples and document.prior_samples.file is not None:
        from sampling_planner.mission.site import read_prior_samples

        document = document.with_keys(prior_samples=read_prior_samples(document, path))
    field = document.simulation.field
    if field:
        located = field.with_keys(
            file=str(beside(path, field.file).resolve()),
            stations=field.relative_to(path.parent).stations,
        )
        document = document.with_keys(simulation=document.simulation.with_keys(field=located))
    return document
