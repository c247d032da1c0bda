"""The maps and the figures of timed runs, on logs that are made up here."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from sampling_planner.io.runs.logs import LogCollector, Logs
from sampling_planner.mission.mission_file import MissionFile
from sampling_planner.model.kriging.exact import Kriging
from sampling_planner.model.sites import Sites
from sampling_planner.protocol.core.messages import LogBatch
from sampling_planner.reporting import assessment
from sampling_planner.reporting.evaluation import evaluate
from sampling_planner.reporting.findings import RunRecord
from sampling_planner.reporting.timed.comparison import minutes_to_reach
from sampling_planner.reporting.timed.journeys import journey_figures, journeys_of
from sampling_planner.reporting.timed.remarks import remarks
from sampling_planner.simulation.loading import load_world

SCALE = 12.0
MODEL = {
    "variance": 2.0,
    "noise_variance": 0.02,
    "mean": 0.0,
    "space": {"kernel": "matern32", "length_scale": SCALE},
}
# Each robot drives two lanes and the 10 m between them, at 1 m/s.
CORNERS = {
    1: [(0, 5), (40, 5), (40, 15), (0, 15)],
    2: [(0, 35), (40, 35), (40, 25), (0, 25)],
}
CORNER_TIMES = [0, 40, 50, 90]


@pytest.fixture(autouse=True)
def coarse_maps(monkeypatch):
    detail = assessment.Detail(map_cells=1600, quadrature_points=1600, curve_cells=400)
    monkeypatch.setattr(assessment, "DETAIL", detail)
    monkeypatch.setattr("sampling_planner.reporting.timed.assessment.DETAIL", detail)


def mission(rate=2.0, home=False, **changes):
    keys = {
        "region": {"polygon": [[0, 0], [40, 0], [40, 40], [0, 40]]},
        "model": MODEL,
        "robots": {"positions": [[0, 5], [0, 35]], "speed": 1.0, "return_home": home},
        "planner": {"name": "lawnmower"},
        "duration": 90,
        "sensing": {"rate": rate} if rate else None,
    }
    return MissionFile({key: value for key, value in (keys | changes).items() if value})


def places(corners, corner_times, times):
    return np.column_stack([np.interp(times, corner_times, axis) for axis in np.transpose(corners)])


def batch(robot, readings=(), fixes=(), first_step=1, **others):
    """From rows of time, x, y and value, and rows of time, x and y."""
    readings = np.reshape(readings, (-1, 4))
    steps = first_step + np.arange(len(readings))
    return LogBatch(robot, 1, steps, *readings.T, *np.reshape(fixes, (-1, 3)).T, **others)


def lanes(file, rate, jitter=0.0):
    world = load_world(file)
    rng = np.random.default_rng(1)
    times = np.arange(1, round(90 * rate) + 1) / rate
    batches = []
    for robot, corners in CORNERS.items():
        points = places(corners, CORNER_TIMES, times)
        values = [
            world.field.on_grid(point[:1], point[1:], time)[0, 0] + rng.normal(0, 0.02**0.5)
            for time, point in zip(times, points, strict=True)
        ]
        points += rng.normal(0, jitter, points.shape)
        seconds = np.arange(91.0)
        fixes = np.column_stack([seconds, places(corners, CORNER_TIMES, seconds)])
        batches.append(batch(robot, np.column_stack([times, points, values]), fixes))
    return Logs.of(batches)


def findings_of(file, logs):
    return evaluate(
        RunRecord(
            file=file,
            survey=file.mission.survey,
            was_changed=False,
            summary={"transport": "local"},
            samples=[],
            logs=logs,
            statuses=[],
            histories={},
            robots_have_finished=True,
        )
    )


def plain_kriging(readings, truth):
    """The mean variance and the RMSE, with every reading counted."""

    def covariance(first, second):
        scaled = np.sqrt(3) * cdist(first, second) / SCALE
        return 2.0 * (1 + scaled) * np.exp(-scaled)

    axis = np.arange(0.5, 40)
    cells = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
    points = np.column_stack([readings["x"], readings["y"]])
    shared = covariance(points, cells)
    weights = np.linalg.solve(covariance(points, points) + 0.02 * np.eye(len(points)), shared)
    errors = readings["value"] @ weights - truth.on_grid(axis, axis, 0.0).ravel()
    return 2.0 - (weights * shared).sum(axis=0).mean(), np.sqrt(np.mean(errors**2))


def test_averages_give_nearly_the_map_of_all_readings_and_promise_no_more():
    file = mission(rate=4.0)
    logs = lanes(file, 4.0)
    found = findings_of(file, logs)
    assert len(found.assessment.samples) < len(logs.readings) / 2
    curve = found.summary["curve"]
    assert curve["minutes"][-1] == 1.5
    assert curve["rmse"][-1] == found.summary["rmse"]
    for moment in (11, 23):
        so_far = logs.readings[logs.readings["time"] <= 60 * curve["minutes"][moment]]
        variance, rmse = plain_kriging(so_far, load_world(file).field)
        assert variance < curve["mean_variance"][moment] < 1.07 * variance
        assert curve["rmse"][moment] == pytest.approx(rmse, rel=0.05)


def test_a_higher_rate_promises_no_better_map():
    noisy = MODEL | {"noise_variance": 1.0}
    promised = []
    for rate, jitter in (2.0, 0.0), (10.0, 0.0), (10.0, 0.08):
        file = mission(rate, model=noisy)
        promised.append(findings_of(file, lanes(file, rate, jitter)).summary["mean_variance"])
    assert promised == pytest.approx([promised[0]] * 3, rel=0.025)


def test_a_higher_rate_does_not_shrink_the_variance_that_a_prior_learns():
    """The readings' noise is as the model says, and a mean of many would have less."""
    logs = lanes(mission(), 10.0)
    summary = findings_of(mission(10.0, model=MODEL | {"prior": {}}), logs).summary
    assert summary["learned_variance"] == pytest.approx(2.0, rel=0.25)


def test_each_sample_counts_if_robots_stop_for_it():
    file = mission(rate=None)
    logs = lanes(file, 2.0)
    variance, _ = plain_kriging(logs.readings, load_world(file).field)
    assert findings_of(file, logs).summary["mean_variance"] == pytest.approx(variance, rel=0.005)


def test_kriging_in_patches_gives_the_same_curve(monkeypatch):
    file = mission()
    logs = lanes(file, 2.0)
    exact = findings_of(file, logs).summary["curve"]
    detail = assessment.Detail(map_cells=1600, exact_samples=50)
    monkeypatch.setattr(assessment, "DETAIL", detail)
    local = findings_of(file, logs).summary["curve"]
    assert 4 < len(local["minutes"]) < len(exact["minutes"])
    for name in "variance_share", "rmse":
        expected = np.interp(local["minutes"], exact["minutes"], exact[name])
        assert local[name] == pytest.approx(expected, rel=0.03)


def test_a_field_that_changes_fast_is_not_averaged_and_is_mapped_at_the_end():
    file = mission(model=MODEL | {"time": {"kernel": "gaussian", "length_scale": 2.0}})
    found = findings_of(file, lanes(file, 2.0))
    assert len(found.assessment.samples) == 360
    maps = found.assessment.maps
    known = maps.grid.points[maps.variance[maps.grid.inside] < 1.0]
    assert len(known) and known[:, 0].max() < 8  # where the lanes end


def test_the_quick_mean_is_that_of_kriging():
    rng = np.random.default_rng(0)
    model = mission(model=MODEL | {"mean": {"basis": ["constant", "x"]}}).mission.survey.model
    kriging = Kriging(model, Sites.at(rng.uniform(0, 40, (30, 2))), rng.normal(5, 1, 30))
    targets = Sites.at(rng.uniform(0, 40, (9, 2)))
    for count in 0, 1, 30:
        assert kriging.mean(targets, count) == pytest.approx(kriging.predict(targets, count)[0])


def tracks(*journeys, jitter=0.0):
    """Each journey is a robot's corners and their times. It has two fixes a second."""
    rng = np.random.default_rng(2)
    batches = []
    for robot, (corners, corner_times) in enumerate(journeys, start=1):
        times = np.arange(0, corner_times[-1] + 0.1, 0.5)
        points = places(corners, corner_times, times) + rng.normal(0, jitter, (len(times), 2))
        batches.append(batch(robot, fixes=np.column_stack([times, points])))
    return Logs.of(batches)


@pytest.mark.parametrize(("jitter", "slack"), [(0.0, 1e-9), (0.05, 0.04), (0.3, 0.12)])
def test_standing_and_distance_are_told_through_a_receivers_jitter(jitter, slack):
    corners = [(0, 5), (0, 5), (40, 5), (40, 5), (40, 35), (40, 35)]
    logs = tracks((corners, [0, 30, 70, 100, 130, 140]), jitter=jitter)
    figures = journey_figures(journeys_of(mission().mission.survey, logs), logs)
    expected = {"distance": 70, "standing_share": 0.5, "first_move_seconds": 30, "makespan": 130}
    assert figures == pytest.approx(expected, rel=slack)


def test_the_report_names_robots_that_were_late_stood_or_stayed_out():
    file = mission(home=True, duration=120)
    late = [(0, 5), (0, 5), (20, 5), (0, 5)], [0, 65, 85, 105]
    failed = [(0, 35), (9, 35), (9, 35), (30, 35), (30, 35)], [0, 9, 49, 70, 120]
    journeys = journeys_of(file.mission.survey, tracks(late, failed))
    assert remarks(file, journeys, is_complete=True) == [
        "Robot 1 set out only at 1:05.",
        "Robot 2 stood from 0:09 to 0:49, and stopped away from home at 1:10.",
    ]
    lost = [(0, 35), (30, 35)], [0, 30]
    journeys = journeys_of(file.mission.survey, tracks(late, lost))
    said = remarks(file, journeys, is_complete=True)
    assert said[1] == "Robot 2 failed or fell silent at 0:30, where its track ends."


def test_batches_that_come_twice_late_or_in_part_are_kept_once():
    def part(robot, first, last):
        rows = np.array([(step, step, robot, -step) for step in range(first, last + 1)], float)
        return Logs.of([batch(robot, rows, rows[:, :3], first_step=first)])

    collector = LogCollector()
    arrivals = [(1, 4, 6), (2, 1, 2), (1, 1, 2), (1, 4, 6), (1, 1, 3), (2, 2, 3)]
    news = [collector.add(part(*arrival)) for arrival in arrivals]
    assert [new.readings["step"].tolist() for new in news] == [
        [4, 5, 6],
        [1, 2],
        [1, 2],
        [],
        [3],
        [3],
    ]
    order = [(1, 1), (1, 2), (2, 1), (2, 2), (3, 1), (3, 2), (4, 1), (5, 1), (6, 1)]
    assert collector.logs.readings[["step", "robot"]].tolist() == order
    assert collector.logs.fixes[["time", "robot"]].tolist() == order


@pytest.mark.parametrize(
    ("values", "minutes"),
    [([9, 5, 1], 2.25), ([3, 2, 1], 1.0), ([9, 5, 4], 3.0), ([9, 3, 5], None)],
)
def test_the_minutes_for_a_map_are_read_off_its_curve(values, minutes):
    assert minutes_to_reach([1, 2, 3], values, 4) == minutes
