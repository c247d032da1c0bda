"""Kernels and planners of a user's own, registered or found by entry point."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
import yaml
from pydantic import Field
from support import assert_safe, mission_file, mission_keys, read_samples, simulate, trajectories

import sampling_planner
from sampling_planner import (
    Covariance,
    GoalPlanner,
    InputError,
    Kernel,
    Need,
    Options,
    RunError,
    register,
)
from sampling_planner.mission.mission_file import MissionFile
from sampling_planner.mission.model_file import read_model, with_parameters, write_model
from sampling_planner.model.covariance.kernels import KERNELS
from sampling_planner.planners.registry import PLANNERS
from sampling_planner.protocol.core.updates import updated


@dataclass(frozen=True)
class Stable(Kernel):
    length_scale: float
    power: float = 1

    def __post_init__(self):
        if not 0 < self.power <= 2:
            raise ValueError("power should be above 0 and at most 2")

    def __call__(self, distance):
        return np.exp(-((distance / self.length_scale) ** self.power))


@dataclass(frozen=True)
class Oblong(Covariance):
    scales: tuple[float, float]
    is_stationary = True

    def matrix(self, first, second):
        offsets = first.points[..., :, None, :] - second.points[..., None, :, :]
        return np.exp(-((offsets / self.scales) ** 2).sum(axis=-1))

    def reach_at(self, negligible):
        return max(self.scales) * np.sqrt(-np.log(negligible))


class Gather(GoalPlanner):
    class Options(Options):
        place: tuple[float, float] = (5.0, 4.0)
        order: str = "any"  # `entropy` has an option of this name too
        haste: float = Field(1.0, gt=0)

    def goals(self, survey, view):
        return [self.options.place for _ in view.robots]


STABLE = {"kernel": "stable", "length_scale": 1.5, "power": 1.5}
OBLONG = {"kernel": "oblong", "scales": [2, 1]}


@pytest.fixture(autouse=True)
def own_parts(fresh_registries):
    register("stable", Stable)
    register("oblong", Oblong)
    register("gather", Gather)


def load(**changes):
    return MissionFile(mission_keys(**changes, one_step=True))


def load_with(planner, **changes):
    register("mine", planner)
    return load(planner={"name": "mine"}, **changes)


def reread(file):
    return MissionFile(yaml.safe_load(file.as_yaml()))


@pytest.mark.parametrize("space", [STABLE, OBLONG, {"kernel": "stable", "length_scale": 1}])
def test_the_mission_as_run_keeps_a_kernels_parameters(space):
    file = load(model__space=space)
    again = reread(file)
    assert again.mission.survey.model.space == file.mission.survey.model.space
    assert (again.as_yaml(), again.fingerprint) == (file.as_yaml(), file.fingerprint)
    assert (
        space["kernel"]
        in sampling_planner.check(mission_keys(model__space=space, one_step=True)).description
    )


def test_parameters_and_options_count_in_the_fingerprint():
    files = [
        load(model__space=STABLE | {"power": power}, planner={"name": "gather", "haste": haste})
        for power in (1, 1.5)
        for haste in (1, 2)
    ]
    assert len({file.fingerprint for file in files}) == 4


def test_learning_stretches_a_kernel_and_keeps_its_other_parameters():
    keys = {"model__learn": True, "planner__horizon": 1, "steps": 4}
    tables = [simulate(load(model__space=STABLE | {"power": p}, **keys)) for p in (1, 2)]
    assert not np.allclose(tables[0][:, 2:4], tables[1][:, 2:4])
    model = load(model__space=STABLE, **keys).mission.survey.model
    assert model.rescaled(2.0, 1.0, 0.1).space == Stable(3.0, 1.5)


def test_a_model_file_keeps_a_kernels_parameters(tmp_path):
    file = load(model__space=STABLE, model__time=STABLE | {"power": 0.5})
    model = file.mission.survey.model
    write_model(tmp_path / "model.yaml", with_parameters(file.document.model, model), "A test.")
    section = read_model(tmp_path / "model.yaml", log=False)
    assert (section.space.build(), section.time.build()) == (Stable(1.5, 1.5), Stable(1.5, 0.5))


def with_change(model):
    event = {"step": 2, "action": "change", "model": model}
    return load(model__space=STABLE, planner={"name": "circumcenter"}, simulation__events=[event])


def test_a_change_never_loses_a_parameter_silently():
    file = with_change({"variance": 3})
    ((_, update),) = file.events.changes
    assert updated(file.mission.survey, update).model.space == Stable(1.5, 1.5)
    with pytest.raises(InputError, match=r"events\[1\].model.space.power: a change can carry only"):
        with_change({"space": STABLE | {"power": 0.5}})
    file = with_change({"space": STABLE | {"length_scale": 4}})
    ((_, update),) = file.events.changes
    assert updated(file.mission.survey, update).model.space == Stable(4, 1.5)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"model__space": STABLE | {"power": 3}}, r"model.space.power: .* at most 2"),
        ({"model__space": STABLE | {"power": "1"}}, r"model.space.power: is the text"),
        ({"model__space": STABLE | {"powr": 1}}, r"model.space.powr: .*Did you mean 'power'"),
        ({"model__space": STABLE | {"length_scale": 0}}, r"length_scale: is 0, but .* greater"),
        ({"model__space": STABLE | {"range": 1}}, r"range: not used.* length_scale and power"),
        ({"model__space": {"kernel": "oblong"}}, r"model.space.scales: missing"),
        ({"model__space": {"kernel": "stabel"}}, r"model.space.kernel: .*'stable'"),
        ({"model__time": OBLONG}, r"model.time.kernel: oblong is a covariance in space"),
        ({"planner": {"name": "gather", "haste": 0}}, r"planner.haste: is 0"),
        ({"planner": {"name": "gather", "haste": np.inf}}, r"planner.haste: is inf"),
        ({"planner": {"name": "gather", "hast": 1}}, r"planner.hast: .*Did you mean 'haste'"),
        ({"planner": {"name": "gather", "horizon": 0}}, r"planner.horizon: is 0"),
        ({"planner": {"name": "entropy", "haste": 0}}, r"planner.haste: is 0"),
        ({"planner": {"name": "entropy", "order": "any"}}, r"planner.order: is 'any'"),
        ({"planner": {"name": "gahter"}}, r"planner.name: .*Did you mean 'gather'"),
    ],
)
def test_a_wrong_key_of_a_plug_in_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        load(**changes)


@pytest.mark.parametrize(
    "planner", ["multicircumcenter", "circumcenter", "incenter", "certified_cover", "disk_cover"]
)
def test_a_planner_refuses_a_covariance_that_it_cannot_use(planner):
    with pytest.raises(InputError, match=f"planner.name: {planner} needs .* the oblong kernel"):
        load(model__space=OBLONG, planner={"name": planner, "max_variance": 0.5})


def test_a_proof_needs_a_curvature_bound():
    with pytest.raises(InputError, match=r"certified_cover .*curvature_bound.* stable kernel"):
        load(model__space=STABLE, planner={"name": "certified_cover", "max_variance": 0.5})


def test_a_plug_in_says_what_it_needs():
    class Radial(Gather):
        needs = (Need.ISOTROPY,)

    assert load_with(Radial, model__space=STABLE).planner.name == "mine"
    with pytest.raises(InputError, match=r"planner\.name: mine needs"):
        load_with(Radial, model__space=OBLONG)


@pytest.mark.parametrize("planner", ["average_variance", "entropy", "lawnmower", "stationary"])
def test_the_other_planners_take_any_covariance(planner):
    file = load(model__space=OBLONG, planner={"name": planner, "horizon": 1}, steps=3)
    table = simulate(file)
    assert table.shape == (12, 5)
    assert_safe(file, table)


@pytest.mark.parametrize("place", [(5, 4), (1e6, -1e6)])
def test_any_goals_are_made_safe(place):
    hole = [[2, 3], [3.5, 3], [3.5, 5], [2, 5]]
    file = load(planner={"name": "gather", "place": place}, region__holes=[hole], steps=10)
    table = simulate(file)
    assert_safe(file, table)
    gaps = np.linalg.norm(trajectories(file, table) - place, axis=-1).mean(axis=1)
    assert gaps[-1] < gaps[0] - 1


class ToTheMean(GoalPlanner):
    def goals(self, survey, view):
        x, y, count = yield from view.total([*view.positions.sum(axis=0), len(view.robots)])
        return np.tile([x / count, y / count], (len(view.robots), 1))


def test_a_planner_may_ask_the_other_nodes():
    file = load_with(ToTheMean)
    before, after = trajectories(file, simulate(file))[:2]
    heading = before.mean(axis=0) - before[0]
    assert after[0] - before[0] == pytest.approx(1.2 * heading / np.linalg.norm(heading))


def test_a_failed_node_is_not_blamed_on_a_planner_that_asks_it():
    file = load_with(ToTheMean, simulation__events=[{"step": 2, "node": 2, "action": "fail"}])
    table = simulate(file)
    assert table[:, 0].max() == 5
    assert_safe(file, table)


def test_each_node_has_its_own_copy():
    class Counting(GoalPlanner):
        calls = 0

        def goals(self, survey, view):
            self.calls += 1
            assert self.calls == view.step
            return view.positions

    assert len(simulate(load_with(Counting))) == 20


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (lambda view: None, r"returned nothing.*shape \(\d, 2\)"),
        (lambda view: [1, 2, 3], r"returned the shape \(3,\)"),
        (lambda view: "north", "returned no array of numbers"),
        (lambda view: view.positions * np.nan, r"returned \[\[nan.*should be finite"),
        (lambda view: 1 / 0, r"raised ZeroDivisionError.*test_own_parts.py, line \d+"),
    ],
)
def test_a_planners_fault_names_it(answer, message):
    class Faulty(GoalPlanner):
        def goals(self, survey, view):
            return answer(view)

    with pytest.raises(RunError, match=f"in step 1, the planner 'mine' {message}"):
        simulate(load_with(Faulty))


def test_a_planner_chooses_its_defaults_for_the_mission():
    class Choosy(Gather):
        class Options(Options):
            radius: float | None = None
            log: Path = Path("/var/log")

        def choose(self, setting):
            return {"radius": np.int64(setting.survey.steps)}

    file = load_with(Choosy)
    assert "planner: {name: mine, radius: 5.0, log: /var/log}" in file.as_yaml()
    assert reread(file).fingerprint == file.fingerprint
    assert load(planner={"name": "mine", "radius": 2}).planner.options.radius == 2


def test_a_planner_that_cannot_be_built_is_named():
    class Faulty(Gather):
        def reach(self, survey):
            return survey.no_such_thing

    with pytest.raises(
        InputError, match=r"planner\.name: the planner 'mine' raised AttributeError"
    ):
        load_with(Faulty)


def test_compare_gives_each_planner_its_own_options(tmp_path, caplog):
    keys = mission_keys(planner={"name": "gather", "place": [1, 6], "stations": "start"}, steps=3)
    result = sampling_planner.compare(keys, ["gather", "stationary"], tmp_path)
    assert [result.results[name]["samples"] for name in ("gather", "stationary")] == [12, 12]
    assert MissionFile(tmp_path / "gather/mission.yaml").planner.options.place == (1, 6)
    assert "place" not in (tmp_path / "stationary/mission.yaml").read_text()
    assert "no use for it" not in caplog.text


@pytest.mark.parametrize("changes", [{"planner": {"name": "gather"}}, {"model__time": STABLE}])
def test_a_registered_part_is_refused_over_ros_before_anything_is_written(tmp_path, changes):
    keys = mission_keys(**changes)
    out = tmp_path / "out"
    for attempt in (
        lambda: sampling_planner.run(keys, out, transport="ros"),
        lambda: sampling_planner.record(keys, out),
        lambda: sampling_planner.compare(keys, ["stationary", "gather"], out, transport="ros"),
    ):
        with pytest.raises(InputError, match=r"this process alone.*entry point"):
            attempt()
    assert not out.exists()


def test_a_registered_part_runs_on_local_by_default(tmp_path):
    keys = mission_keys(planner={"name": "gather"}, model__space=STABLE, steps=2)
    assert sampling_planner.run(keys, tmp_path).summary["transport"] == "local"
    assert len(read_samples(tmp_path)) == 8


class Undecorated(Stable):
    extra: float = 1.0


@dataclass(frozen=True)
class WithAnArray(Stable):
    table: np.ndarray = None


class WithPlainOptions(Gather):
    class Options:
        haste = 1


@pytest.mark.parametrize(
    ("name", "part", "message"),
    [
        ("gaussian", Stable, "'gaussian' is taken"),
        ("entropy", Gather, "'entropy' is taken"),
        ("../up", Gather, "is no name"),
        ("mine", Stable(1.0), "is no subclass"),
        ("mine", GoalPlanner, "lacks the method goals"),
        ("mine", Kernel, "lacks the method __call__"),
        ("mine", Undecorated, r"Put @dataclass\(frozen=True\)"),
        ("mine", WithAnArray, "a parameter that a mission cannot hold"),
        ("mine", WithPlainOptions, "does not derive from"),
    ],
)
def test_a_wrong_registration_is_refused(name, part, message):
    with pytest.raises(InputError, match=message):
        register(name, part)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        (lambda d: 4 * np.exp(-d), "should be 1 at the distance 0, and is 4"),
        (lambda d: 1 - np.exp(-d), "should be 1 at the distance 0, and is 0"),
        (lambda d: np.sin(d) / d, "should be 1 at the distance 0, and is nan"),
        (lambda d: math.exp(-d), "raised TypeError.*np.exp"),
        (lambda d: (1 + 3 * d) * np.exp(-d), "between -1 and 1"),
        (lambda d: 0.9 + 0.1 * np.exp(-d), "should fall to 0"),
    ],
)
def test_the_usual_mistakes_in_a_kernel_are_named(monkeypatch, formula, message):
    @dataclass(frozen=True)
    class Mistaken(Kernel):
        def __call__(self, distance):
            return formula(distance)

    monkeypatch.setitem(KERNELS._registered, "mistaken", Mistaken)
    with pytest.raises(InputError, match=f"space.kernel: the kernel 'mistaken' .*{message}"):
        mission_file(model__space={"kernel": "mistaken"})


def test_a_planner_that_yields_its_question_is_told_what_to_write(monkeypatch):
    class Forgetful(GoalPlanner):
        def goals(self, survey, view):
            yield view.total([1.0])

    monkeypatch.setitem(PLANNERS._registered, "forgetful", Forgetful)
    with pytest.raises(RunError, match=r"step 1, the planner 'forgetful'.*yield from"):
        sampling_planner.simulate(mission_keys(planner={"name": "forgetful"}))


def test_a_model_stands_for_its_block_in_a_mission_and_in_a_map(tmp_path):
    keys = mission_keys()
    model = sampling_planner.Model.from_dict(keys["model"])
    assert MissionFile(keys | {"model": model}).fingerprint == MissionFile(keys).fingerprint
    (tmp_path / "samples.csv").write_text("x,y,v\n0,0,3\n2,1,5\n1,4,4\n")
    (tmp_path / "at.csv").write_text("x,y\n1,1\n")
    expected = model.predict([[0, 0], [2, 1], [1, 4]], [3, 5, 4], [1, 1]).mean
    for name, given in ("model", model), ("mission", keys):
        sampling_planner.map(
            tmp_path / "samples.csv", "v", tmp_path / name, model=given, at=tmp_path / "at.csv"
        )
        table = np.genfromtxt(tmp_path / name / "estimate.csv", delimiter=",", names=True)
        assert table["mean"] == pytest.approx(expected, rel=1e-6)
