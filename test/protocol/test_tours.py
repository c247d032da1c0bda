"""Robots on their tours."""

from collections import defaultdict

import numpy as np
import pytest
import shapely
from support import KERNELS, assert_claims_are_safe, published, tour_file, transport_for

from sampling_planner.api.tours import plan_tours
from sampling_planner.protocol.core.messages import Sample, Status, TourState
from sampling_planner.protocol.core.store import MemoryStore
from sampling_planner.reporting.timeline import prove_samples
from sampling_planner.simulation.loading import load_world
from sampling_planner.simulation.local import LocalTransport

ISLAND = [[[4, 3], [6, 3], [6, 5], [4, 5]]]
# Two rooms, and a passage in which robots cannot pass each other.
ROOMS = [
    [0, 0],
    [4, 0],
    [4, 2],
    [7, 2],
    [7, 0],
    [11, 0],
    [11, 5],
    [7, 5],
    [7, 2.7],
    [4, 2.7],
    [4, 5],
    [0, 5],
]


def drive(events=(), planner=None, **changes):
    events = [dict(zip(("step", "robot", "action"), event, strict=True)) for event in events]
    file = tour_file(planner, simulation__events=events, **changes)
    plan_tours(file, progress=False)
    traffic = list(transport_for(file).run())
    assert_claims_are_safe(file, published(traffic, TourState))
    samples = published(traffic, Sample)
    assert len({(s.robot, s.step) for s in samples}) == len(samples)
    makespan = max(status.elapsed for status in published(traffic, Status))
    return file.mission, samples, makespan, published(traffic, TourState)


def test_unhindered_robots_do_just_what_was_planned():
    mission, samples, makespan, _ = drive(region__holes=ISLAND)
    assert sorted([s.x, s.y] for s in samples) == sorted(mission.tours.design.points.tolist())
    assert makespan == pytest.approx(max(mission.tours.seconds(mission.method.task)))


@pytest.mark.parametrize(
    "region", [{"holes": ISLAND}, {"polygon": ROOMS}], ids=["island", "passage"]
)
@pytest.mark.parametrize("count", [2, 4])
def test_the_separation_is_kept_and_all_get_home(region, count):
    changes = {f"region__{key}": value for key, value in region.items()}
    mission, samples, makespan, states = drive(
        robots__count=count, robots__min_separation=0.6, **changes
    )
    task = mission.method.task
    assert len(samples) == mission.planned_samples and prove_samples(task, samples).holds
    assert makespan < 2.5 * max(mission.tours.seconds(task))
    ends = {state.robot: state.claim[0] for state in states}
    assert np.array([ends[robot] for robot in mission.robots]) == pytest.approx(
        mission.survey.starts
    )


@pytest.mark.parametrize("separation", [0.0, 0.3])
@pytest.mark.parametrize(
    "events",
    [[(4, 1, "fail")], [(1, 2, "fail"), (9, 3, "fail")], [(3, 2, "fail"), (7, 2, "recover")]],
)
def test_the_others_take_over_from_a_failed_robot(events, separation):
    mission, samples, makespan, _ = drive(
        events, robots__count=3, robots__min_separation=separation
    )
    step, robot, _ = events[0]
    assert not any(s.robot == robot and s.step == step for s in samples)
    assert mission.planned_samples <= len(samples) <= mission.planned_samples + 2
    assert prove_samples(mission.method.task, samples).holds
    assert makespan < 3.3 * max(mission.tours.seconds(mission.method.task))


def test_the_work_of_a_failed_robot_is_shared():
    _, samples, _, _ = drive([(1, 1, "fail")], {"max_variance": 0.1}, robots__count=3)
    counts = np.bincount([sample.robot for sample in samples])[2:]
    assert counts.min() > 0.8 * counts.max()


@pytest.mark.slow
def test_a_robot_that_takes_over_still_comes_home_in_time():
    _, _, _, states = drive([(2, 1, "fail")], robots__endurance=45)
    at_home = [s.clock for s in states if s.robot == 2 and np.allclose(s.claim[1], [1, 1])]
    assert len(set(at_home)) > 3 and np.diff(at_home).max() <= 45 + 1e-6


def test_a_robot_does_not_take_over_what_is_beyond_its_range(caplog):
    robots = {"positions": [[1, 1], [9, 1]], "speed": 1.0, "measurement_time": 2.0, "endurance": 17}
    mission, samples, _, _ = drive([(1, 1, "fail")], robots=robots)
    assert max(np.hypot(s.x - 9, s.y - 1) for s in samples) <= 7.5
    assert len(samples) < mission.planned_samples and "beyond its endurance" in caplog.text


@pytest.mark.slow
def test_a_time_budget_holds_after_a_failure():
    planner = {"max_variance": None, "time_budget": 60}
    mission, samples, makespan, _ = drive([(2, 1, "fail")], planner)
    assert 50 < makespan <= 60 + 1e-6 and len(samples) < mission.planned_samples
    assert len(drive(planner=planner)[1]) == mission.planned_samples


@pytest.mark.slow
def test_a_restart_does_not_fill_the_battery():
    file = tour_file(
        robots__endurance=45, simulation__events=[{"step": 2, "robot": 1, "action": "fail"}]
    )
    plan_tours(file, progress=False)
    stores = defaultdict(MemoryStore)
    for _ in range(100):
        traffic = LocalTransport(file.mission, load_world(file), stores.__getitem__).run()
        known = sum("sample" in record for record in stores["robot", 2].records)
        if not any(
            isinstance(m, Sample) and m.robot == 2 and m.step > known + 2 for m, _ in traffic
        ):
            break
    sorties = [0.0]
    for record in stores["robot", 2].records:
        start, end = np.reshape(record.get("move", [0] * 4), (2, 2))
        sorties[-1] += np.linalg.norm(end - start) + 2.0 * ("sample" in record)
        sorties += [0.0] * np.allclose(end, [1, 1])
    assert known > 20 and max(sorties) <= 45 + 1e-6


def test_repeats_are_all_taken():
    mission, samples, _, _ = drive(
        model__noise_variance=1.0, model__space=KERNELS[3], robots__speed=0.05
    )
    places = shapely.multipoints([(s.x, s.y) for s in samples])
    assert len(samples) == mission.planned_samples > len(set(places.geoms))
