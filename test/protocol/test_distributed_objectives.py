"""Values and gradients that need all nodes' samples, against dense central formulas."""

from dataclasses import replace

import bayes_reference as reference
import numpy as np
import pytest
from support import (
    assert_safe,
    finite_differences,
    mission_file,
    read_samples,
    run_nodes,
    write_mission,
)

import sampling_planner
from sampling_planner.mission.mission_file import MissionFile
from sampling_planner.model.readings import ReadingId, Readings
from sampling_planner.planners.on_nodes import Situation
from sampling_planner.protocol.nodes.collective import LinkedNodeCollective
from sampling_planner.protocol.nodes.consensus import CONSENSUS


def sites_at(points, time):
    """Rows of x, y and the time, as the dense formulas take them."""
    return np.column_stack([points, np.full(len(points), time)])


RNG = np.random.default_rng(5)
ROBOTS = np.arange(1, 19)
POSITIONS = np.column_stack([np.linspace(1, 23, 18), RNG.uniform(1, 3, 18)])
PAST = np.vstack([sites_at(POSITIONS + RNG.uniform(-0.7, 0.7, (18, 2)), 1), sites_at(POSITIONS, 2)])
STEPS = PAST[:, 2].astype(int)
SOURCES = np.tile(ROBOTS, 2)
VALUES = RNG.normal(8, 2, 36)
TRIALS = POSITIONS + RNG.uniform(-0.7, 0.7, (2, 18, 2))


def mission_with(**planner):
    return mission_file(
        region__polygon=[[0, 0], [24, 0], [24, 4], [0, 4]],
        model=reference.MODEL,
        static_nodes__positions=[[2.4, 2], [7.2, 2], [12, 2], [16.8, 2], [21.6, 2]],
        robots={"positions": POSITIONS.tolist(), "max_step": 1.0},
        planner=planner,
        one_step=True,
    ).mission


def evaluate(planner, situation, team):
    """The values of both trials, and the owned robots' gradient at the second."""
    objective = yield from planner.objective(situation, team)
    trials = yield from team.share_points(TRIALS[:, situation.robots[situation.owned] - 1])
    totals = (yield from objective.totals(trials, np.zeros(2)))[:, 1:]
    return [objective.value(row) for row in totals], (yield from objective.gradient(1, totals[1]))


def distributed(mission, most_held=0.7):
    network = mission.network

    def script(link):
        held = network.near(link.node, PAST[:, :2], network.sample_reach)
        near = network.near(link.node, POSITIONS, network.robot_reach)
        assert held.sum() < most_held * len(PAST)
        agreement = CONSENSUS[mission.consensus](network, link)
        team = LinkedNodeCollective(network, link, agreement, ROBOTS[near], POSITIONS[near])
        situation = Situation(
            step=2,
            samples=Readings.of(PAST[held, :2], PAST[held, 2], VALUES[held]),
            sample_ids=list(map(ReadingId, SOURCES[held], STEPS[held])),
            sample_steps=STEPS[held],
            robots=ROBOTS[near],
            owned=team.owned,
            moves=[],
        )
        return evaluate(mission.method.for_cell(network.cells[link.node]), situation, team)

    values, gradients = zip(*run_nodes(network, script), strict=True)
    assert all(own == values[0] for own in values)
    return np.array(values[0]), np.vstack(gradients)


def with_new(points):
    return np.vstack([PAST, sites_at(points, 3)])


@pytest.mark.parametrize(
    ("order", "solver", "consensus"),
    [(2, "cg", "exact"), (3, "cg", "exact"), (2, "jor", "exact"), (3, "cg", "average")],
)
def test_entropy(order, solver, consensus):
    centre = reference.correlation(PAST).sum(axis=1).max() / 1.5 if order == 3 else 1.0

    def central(points):
        sites = with_new(points)
        return -reference.log_det_upsilon(sites) - reference.log_det_series(sites, order, centre)

    mission = mission_with(name="entropy", order=order, solver=solver, consensus=consensus)
    values, gradient = distributed(mission)
    # The nodes leave out the terms that no move can change.
    assert values[1] - values[0] == pytest.approx(central(TRIALS[1]) - central(TRIALS[0]), abs=1e-6)
    assert gradient == pytest.approx(finite_differences(central, TRIALS[1]), abs=1e-4)


def test_one_node_that_holds_everything_agrees_with_five():
    mission = mission_with(name="entropy")
    alone = replace(mission, node_positions=mission.node_positions[:1])
    values, gradient = distributed(alone, most_held=1.01)
    expected_values, expected_gradient = distributed(mission)
    assert values == pytest.approx(expected_values, abs=1e-7)
    assert gradient == pytest.approx(expected_gradient, abs=1e-5)


@pytest.mark.parametrize(
    ("forecast", "solver"), [("expected", "cg"), ("kriged", "cg"), ("kriged", "jor")]
)
def test_bayesian_average_variance(forecast, solver):
    mission = mission_with(sigma_forecast=forecast, solver=solver)
    network = mission.network
    cells = []
    for node, cell in network.cells.items():
        rule = mission.survey.averaging(cell)
        probes = np.vstack([sites_at(rule.points, time) for time in rule.times])
        in_range = [
            network.near(node, PAST[:, :2], network.sample_reach),
            network.near(node, POSITIONS, network.robot_reach),
        ]
        cells.append(
            (
                np.concatenate(in_range),
                probes,
                np.outer(rule.time_weights, rule.point_weights).ravel(),
            )
        )

    def central(points):
        sites = with_new(points)
        bound = sum(
            weights @ reference.predict(sites[held], np.zeros(held.sum()), probes)[1]
            for held, probes, weights in cells
        )
        if forecast == "expected":
            return bound * reference.sigma_mean(PAST, VALUES)
        misfit = np.linalg.solve(
            reference.correlation(PAST), VALUES - reference.basis(PAST) @ reference.BETA
        )
        new = sites[len(PAST) :]
        kriged = (
            reference.basis(new) @ reference.BETA + reference.field_correlation(new, PAST) @ misfit
        )
        return bound * reference.sigma_mean(sites, np.append(VALUES, kriged))

    values, gradient = distributed(mission)
    assert values == pytest.approx([central(trial) for trial in TRIALS], rel=1e-7)
    for direction in np.random.default_rng(0).normal(size=(4, 18, 2)):
        slope = (
            central(TRIALS[1] + 1e-6 * direction) - central(TRIALS[1] - 1e-6 * direction)
        ) / 2e-6
        assert np.sum(gradient * direction) == pytest.approx(slope, rel=1e-3)


@pytest.mark.parametrize("planner", [{"name": "entropy"}, {"sigma_forecast": "kriged"}])
def test_a_solve_that_does_not_converge_is_told_and_the_robots_move_safely(
    tmp_path, caplog, planner
):
    path = write_mission(
        tmp_path,
        model=reference.MODEL,
        planner=planner | {"solver": "jor", "solver_iterations": 1},
        one_step=True,
    )
    result = sampling_planner.run(path, tmp_path / "run", transport="local")
    assert result.summary["status"] == "complete"
    assert result.summary["unconverged_solves"] >= 4
    assert "did not converge" in caplog.text
    assert "did not converge" in (result.folder / "report.html").read_text()
    table = read_samples(result.folder)
    assert_safe(MissionFile(path), table)
    assert len(np.unique(table[:, 2:4], axis=0)) == 20
