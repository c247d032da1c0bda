"""Plans where a team of robots samples a field, and maps the field from the samples.

The names in `__all__` are the public interface. The subpackages are internal.
"""

import pkgutil
from importlib import import_module
from typing import TYPE_CHECKING, Any

from sampling_planner.errors import InputError, RunError

if TYPE_CHECKING:
    from sampling_planner.api.check import MissionCheck, check
    from sampling_planner.api.compare import ComparisonResult, compare
    from sampling_planner.api.field import command, record
    from sampling_planner.api.fit import FitResult, fit
    from sampling_planner.api.init import init
    from sampling_planner.api.map import map
    from sampling_planner.api.plan import plan
    from sampling_planner.api.report import RunResult, report
    from sampling_planner.api.run import run

__all__ = [
    "ComparisonResult",
    "FitResult",
    "InputError",
    "MissionCheck",
    "RunError",
    "RunResult",
    "check",
    "command",
    "compare",
    "fit",
    "init",
    "map",
    "plan",
    "record",
    "report",
    "run",
]

# Run from a checkout, this folder would otherwise hide the installed, generated `msg`.
__path__ = pkgutil.extend_path(__path__, __name__)

_JOBS = {
    "ComparisonResult": "compare",
    "FitResult": "fit",
    "command": "field",
    "record": "field",
    "MissionCheck": "check",
    "RunResult": "report",
}


def __getattr__(name: str) -> Any:
    """Imports a job on first use, so that node processes load no plotting or GIS library."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.api.{_JOBS.get(name, name)}"), name)
