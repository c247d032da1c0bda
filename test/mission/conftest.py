import pytest

from sampling_planner.model.covariance.kernels import KERNELS
from sampling_planner.planners.registry import PLANNERS


@pytest.fixture(autouse=True)
def fresh_registries():
    """What one test registers or installs is unknown to the next."""

    def forget():
        for registry in (KERNELS, PLANNERS):
            registry._registered.clear()
            registry._loaded.clear()
            vars(registry).pop("_entry_points", None)

    forget()
    yield
    forget()
