import os

import pytest
from hypothesis import HealthCheck, settings
from threadpoolctl import threadpool_limits

from sampling_planner.memory import reuse_memory

reuse_memory()  # as the commands do; it halves the time of a search
pytest.register_assert_rewrite("support")
# pymavlink reads it on import, whichever test comes first.
os.environ["MAVLINK20"] = "1"

settings.register_profile(
    "repeatable", deadline=None, derandomize=True, suppress_health_check=[HealthCheck.too_slow]
)
settings.register_profile("search", settings.get_profile("repeatable"), derandomize=False)
settings.load_profile("repeatable")


@pytest.fixture(autouse=True, scope="session")
def one_blas_thread():
    with threadpool_limits(1):
        yield
