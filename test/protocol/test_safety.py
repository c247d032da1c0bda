import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from support import (
    KERNELS,
    as_table,
    assert_safe,
    kernel_name,
    mission_file,
    published,
    simulate,
    trajectories,
    transport_for,
)

from sampling_planner.protocol.core.messages import Action, Sample, Waypoint
from sampling_planner.protocol.core.store import MemoryStore
from sampling_planner.protocol.nodes.guided_robot import NodeGuidedRobot
from sampling_planner.simulation.fleet import IdealPlatform
from sampling_planner.simulation.loading import load_world

PLANNERS = [
    {"name": "average_variance"},
    {"name": "average_variance", "consensus": "average"},
    {"horizon": None},
    {"horizon": 2},
    {"name": "entropy"},
    {"name": "entropy", "order": 3, "solver_iterations": 1},
    {"name": "lawnmower", "lane_direction": 30, "bands": 2, "lane_spacing": 1.0},
    {"name": "stationary", "stations": "incenter"},
    {"name": "multicircumcenter", "starts": 2},
    {"name": "circumcenter"},
    {"name": "incenter"},
]


@st.composite
def missions(draw):
    rng = np.random.default_rng(draw(st.integers(0, 10**9)))
    angles = np.linspace(0, 2 * np.pi, draw(st.integers(4, 9)), endpoint=False)
    radii = rng.uniform(draw(st.sampled_from([1.5, 5.0])), 5.0, len(angles))
    shift = draw(st.sampled_from([0.0, 4e6]))
    corners = shift + radii[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])
    separation = draw(st.sampled_from([0.0, 0.1, 1.0]))
    inside = shift + rng.uniform(-5, 5, (400, 2))
    inside = inside[shapely.contains_xy(shapely.Polygon(corners), *inside.T)]
    starts = []
    for point in [corners[0], *inside] if draw(st.booleans()) else inside:
        if all(np.linalg.norm(point - other) >= separation for other in starts):
            starts.append(point)
    starts = np.array(starts[: draw(st.integers(1, 8))])
    nodes = inside[-draw(st.integers(1, 4)) :]
    if draw(st.booleans()):
        nodes = shift + np.outer(np.linspace(-1, 1, len(nodes)), [1, 0])
    moments = st.tuples(st.integers(1, 6), st.integers(1, len(starts)))
    events = draw(st.dictionaries(moments, st.sampled_from(["fail", "recover"]), max_size=5))
    return {
        "region__polygon": corners,
        "model__space": draw(st.sampled_from(KERNELS)),
        "model__time": draw(st.sampled_from([None, {"kernel": "spherical", "range": 2.5}])),
        "model__noise_variance": draw(st.sampled_from([0.0, 0.05])),
        "model__mean": draw(st.sampled_from([0.0, {"basis": ["constant", "x", "y"]}])),
        "static_nodes__positions": nodes,
        "robots__positions": starts,
        "robots__max_step": draw(st.sampled_from([0.3, 1.5, 20.0])),
        "robots__min_separation": separation,
        "steps": 6,
        "planner": draw(st.sampled_from(PLANNERS)),
        "simulation__events": [
            {"step": s, "robot": r, "action": a} for (s, r), a in events.items()
        ],
    }


@pytest.mark.parametrize("count", [15, pytest.param(50, marks=pytest.mark.slow)])
def test_every_rule_is_kept_and_every_live_robot_samples(count):
    settings(max_examples=count)(given(missions())(assert_rules_are_kept))()


def assert_rules_are_kept(changes):
    file = mission_file(**changes, one_step=True)
    traffic = list(transport_for(file).run())
    table = as_table(published(traffic, Sample))
    assert_safe(file, table)
    world = load_world(file)
    expected = [[s, r] for s in range(1, 7) for r in file.mission.robots if not world.is_down(r, s)]
    assert table[:, :2].tolist() == expected
    # The nodes' orders are safe by themselves: no robot had to refuse one.
    taken = {(step, robot): (x, y) for step, robot, x, y, _ in table}
    for order in published(traffic, Waypoint):
        if order.action == Action.MOVE and (order.step, order.robot) in taken:
            assert taken[order.step, order.robot] == (order.x, order.y)


@pytest.mark.parametrize("space", KERNELS, ids=kernel_name)
@pytest.mark.parametrize("noise", [0.0, 0.02])
def test_a_lone_robot_in_the_middle_keeps_moving(space, noise):
    file = mission_file(
        region__polygon=[[0, 0], [10, 0], [10, 10], [0, 10]],
        model__space=space,
        model__noise_variance=noise,
        static_nodes__positions=[[5, 5]],
        robots__positions=[[5, 5]],
        steps=8,
    )
    legs = np.linalg.norm(np.diff(trajectories(file, simulate(file)), axis=0), axis=-1)
    assert legs.min() > 0.5 * 1.2


def test_a_silent_robot_is_never_passed_in_a_corridor():
    file = mission_file(
        region__polygon=[[0, 0], [20, 0], [20, 0.6], [0, 0.6]],
        static_nodes__positions=[[1, 0.3], [7, 0.3]],
        robots={"positions": [[1, 0.3], [5, 0.3]], "max_step": 3, "min_separation": 0.8},
        simulation__events=[{"step": 2, "robot": 2, "action": "fail"}],
        steps=10,
        one_step=True,
    )
    table = simulate(file)
    assert_safe(file, table)
    assert 3.5 < table[table[:, 1] == 1, 2].max() <= 5 - 0.7


def test_a_recovered_robot_samples_where_it_stood_and_then_moves_on():
    events = [
        {"step": 2, "robot": 3, "action": "fail"},
        {"step": 4, "robot": 3, "action": "recover"},
    ]
    table = simulate(mission_file(simulation__events=events, one_step=True))
    own = table[table[:, 1] == 3]
    assert own[:, 0].tolist() == [1, 4, 5]
    assert own[1, 2:4].tolist() == own[0, 2:4].tolist() != own[2, 2:4].tolist()


def test_a_robot_whose_reports_come_late_is_taken_back():
    file = mission_file(steps=8, one_step=True)
    transport = transport_for(file)
    node, held_back, samples = transport.actors["node", 1], [], []
    deliver = node.receive

    def delay(message):
        if getattr(message, "robot", None) == 1 and message.step == 2:
            held_back.append(message)
            return
        while held_back and getattr(message, "step", 0) == 4:
            deliver(held_back.pop())
        if getattr(message, "robot", None) != 1 or not held_back:
            deliver(message)

    node.receive = delay
    samples = as_table(published(transport.run(), Sample))
    assert_safe(file, samples)
    path = trajectories(file, samples)[:, 0]
    assert path[2].tolist() == path[1].tolist()
    assert path[-1].tolist() != path[-2].tolist()


@pytest.mark.parametrize(
    ("goal", "reason"),
    [((3.0, 1.0), "step limit"), ((1.0, -0.1), "leaves the region"), ((np.nan, 1.0), "step limit")],
)
def test_a_robot_refuses_an_unsafe_waypoint(goal, reason, caplog):
    (_, sample) = published(follow(Waypoint(1, 1, 2, Action.MOVE, *goal)), Sample)
    assert (sample.step, sample.x, sample.y) == (2, 1.0, 1.0)
    assert reason in caplog.text


def follow(*orders):
    file = mission_file()
    robot = NodeGuidedRobot(file.mission, 1, IdealPlatform(load_world(file), 1), MemoryStore(), 0.0)
    traffic = robot.advance(0.0)
    for order in orders:
        robot.receive(order)
        traffic += robot.advance(0.0)
    return traffic


def test_a_robot_ignores_an_order_that_it_has_had_or_that_is_not_its_nodes():
    order, foreign = (
        Waypoint(1, 1, 2, Action.MOVE, 1.5, 1.0),
        Waypoint(2, 1, 3, Action.MOVE, 2.0, 1.0),
    )
    assert [(s.step, s.x) for s in published(follow(order, order, foreign), Sample)] == [
        (1, 1),
        (2, 1.5),
    ]
