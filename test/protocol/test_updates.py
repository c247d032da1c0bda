"""An operator's update that names a kernel from another package."""

from dataclasses import dataclass

import pytest
from support import mission_file

from sampling_planner.errors import InputError
from sampling_planner.model.covariance.kernels import Exponential
from sampling_planner.protocol.core import updates
from sampling_planner.protocol.core.messages import MissionUpdate


@dataclass(frozen=True)
class Shaped(Exponential):
    shape: float


@dataclass(frozen=True)
class ShapedByDefault(Exponential):
    shape: float = 2.0
    range: float = 9.0

    def __post_init__(self):
        if self.range < self.length_scale:
            raise ValueError("range should exceed length_scale")


@dataclass(frozen=True)
class NotRadial:
    length_scale: float


@pytest.fixture
def survey(monkeypatch):
    kernels = {"shaped": Shaped, "by_default": ShapedByDefault, "not_radial": NotRadial}
    monkeypatch.setattr(updates, "KERNELS", kernels)
    return mission_file().mission.survey


def test_a_parameter_that_the_message_cannot_carry_is_named(survey):
    with pytest.raises(InputError, match=r"needs the parameter shape.*in the mission instead"):
        updates.updated(survey, MissionUpdate(space_kernel="shaped", space_length_scale=1.0))


@pytest.mark.parametrize(("given", "expected"), [(0.0, 9.0), (4.0, 4.0)])
def test_parameters_with_defaults_may_be_left_out(survey, given, expected):
    update = MissionUpdate(space_kernel="by_default", space_length_scale=1.0, space_range=given)
    assert updates.updated(survey, update).model.space == ShapedByDefault(1.0, 2.0, expected)


def test_a_kernels_own_refusal_is_passed_on(survey):
    with pytest.raises(InputError, match="range should exceed length_scale"):
        updates.updated(survey, MissionUpdate(space_kernel="by_default", space_length_scale=10.0))


def test_a_time_kernel_must_be_a_function_of_distance(survey):
    with pytest.raises(InputError, match="time_kernel should be a function of distance"):
        updates.updated(survey, MissionUpdate(time_kernel="not_radial", time_length_scale=1.0))
