"""The number by which processes and journals tell that they belong to one mission.

It is a CRC-32 of the mission as run, so it depends on the order of the keys and on 1 against 1.0.
Stored journals hold it, and so it must never change for a mission that an earlier release ran.
That is why a key counts only where it differs from its default: adding one then changes nothing.
"""

import json
import zlib
from typing import Any

from sampling_planner.mission.schema import MissionDocument
from sampling_planner.options import Section
from sampling_planner.planners.tours.tours import Tours
from sampling_planner.problem.route import Route

# Each process may have its own.
_NOT_SHARED = {"simulation", "vehicles", "sensors"}
# The first release counted these at their defaults too. Never add to them, or take any away.
_ALWAYS_COUNTED = {
    "format_version",
    "region.holes",
    "region.margin",
    "region.weights.holes",
    "model.noise_variance",
    "model.mean",
    "model.prior.beta_correlation",
    "model.prior.nu",
    "robots.min_separation",
    "robots.silence_timeout",
    "planner",
    "planner.name",
    "planner.consensus",
    "planner.solver",
    "planner.sigma_schedule",
    "planner.sigma_forecast",
    "planner.order",
    "planner.expect_return",
    "planner.objective",
    "planner.zones.holes",
    "step_duration",
}


def fingerprint_of(
    document: MissionDocument,
    separation: float,
    tours: Tours | None,
    routes: dict[int, Route] | None = None,
) -> int:
    """Of a mission as run, the separation that its robots keep, and any tours or routes."""
    keys = document.model_dump(mode="json", exclude=_NOT_SHARED, exclude_none=True)
    stops: Any = (tours.design.points.tolist(), tours.routes) if tours else None
    if routes:
        stops = [routes[robot].points.tolist() for robot in sorted(routes)]
    text = json.dumps([_counted(document, keys, ""), separation, stops])
    # Two processors may project or place a point differently in the last digits.
    rounded = json.loads(text, parse_float=lambda number: f"{float(number):.9g}")
    return zlib.crc32(json.dumps(rounded).encode())


def _counted(value: Any, dumped: Any, prefix: str) -> Any:
    """The dump of a value, without the keys that are at their defaults and so do not count."""
    if isinstance(value, list):
        return [_counted(*pair, prefix) for pair in zip(value, dumped, strict=True)]
    if not isinstance(value, Section):
        return dumped
    defaults = value.key_defaults()
    held = dict(value)
    return {
        key: _counted(held[key], dumped[key], f"{prefix}{key}.")
        for key in dumped
        if prefix + key in _ALWAYS_COUNTED or held[key] != defaults.get(key)
    }
