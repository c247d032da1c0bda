"""Plans where a team of robots samples a field, and maps the field from the samples.

The names in `__all__` are the public interface. The subpackages are internal.
"""

import pkgutil
from importlib import import_module
from typing import TYPE_CHECKING

from sampling_planner.errors import InputError, RunError

if TYPE_CHECKING:
    from sampling_planner.api.check import MissionCheck, check
    from sampling_planner.api.compare import ComparisonResult, compare
    from sampling_planner.api.field import command, record
    from sampling_planner.api.fit import FitResult, fit
    from sampling_planner.api.init import init
    from sampling_planner.api.map import map
    from sampling_planner.api.model import Estimate, Model
    from sampling_planner.api.plan import plan
    from sampling_planner.api.register import register
    from sampling_planner.api.report import RunResult, report
    from sampling_planner.api.run import run
    from sampling_planner.api.simulate import SimulationResult, simulate
    from sampling_planner.devices.drivers import SensorDriver, VehicleDriver
    from sampling_planner.devices.options import SensorOptions, VehicleOptions
    from sampling_planner.model.covariance.base import Covariance
    from sampling_planner.model.covariance.radial import Kernel
    from sampling_planner.model.needs import Need
    from sampling_planner.model.sites import Sites
    from sampling_planner.options import Options
    from sampling_planner.planners.goals import CellView, GoalPlanner
    from sampling_planner.problem.survey import Survey

__all__ = [
    "CellView",
    "ComparisonResult",
    "Covariance",
    "Estimate",
    "FitResult",
    "GoalPlanner",
    "InputError",
    "Kernel",
    "MissionCheck",
    "Model",
    "Need",
    "Options",
    "RunError",
    "RunResult",
    "SensorDriver",
    "SensorOptions",
    "SimulationResult",
    "Sites",
    "Survey",
    "VehicleDriver",
    "VehicleOptions",
    "check",
    "command",
    "compare",
    "fit",
    "init",
    "map",
    "plan",
    "record",
    "register",
    "report",
    "run",
    "simulate",
]

# Run from a checkout, this folder would otherwise hide the installed, generated `msg`.
__path__ = pkgutil.extend_path(__path__, __name__)

# The module of each name. It is imported on first use, so that a node's process loads no plotting
# or GIS library.
_MODULES = {
    # Arrays
    "simulate": "api.simulate",
    "Estimate": "api.model",
    "Model": "api.model",
    "SimulationResult": "api.simulate",
    # The commands
    "check": "api.check",
    "command": "api.field",
    "compare": "api.compare",
    "fit": "api.fit",
    "init": "api.init",
    "map": "api.map",
    "plan": "api.plan",
    "record": "api.field",
    "report": "api.report",
    "run": "api.run",
    "ComparisonResult": "api.compare",
    "FitResult": "api.fit",
    "MissionCheck": "api.check",
    "RunResult": "api.report",
    # A user's own kernels and planners
    "register": "api.register",
    "CellView": "planners.goals",
    "Covariance": "model.covariance.base",
    "GoalPlanner": "planners.goals",
    "Kernel": "model.covariance.radial",
    "Need": "model.needs",
    "Options": "options",
    "Sites": "model.sites",
    "Survey": "problem.survey",
    # A user's own vehicles and sensors
    "SensorDriver": "devices.drivers",
    "SensorOptions": "devices.options",
    "VehicleDriver": "devices.drivers",
    "VehicleOptions": "devices.options",
}

# Hidden from type checkers, which would otherwise accept any misspelt name.
if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return sorted([*__all__, *(name for name in globals() if name.startswith("__"))])
