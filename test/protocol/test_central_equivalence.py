"""The network takes the same path as one computer that descends the same objective."""

import numpy as np
import pytest
import shapely
from support import KERNELS, ROOT, as_sites, mission_file, simulate, trajectories

from sampling_planner.geometry.moves import allowed_moves
from sampling_planner.mission.mission_file import MissionFile
from sampling_planner.planners.distributed import descent
from sampling_planner.planners.on_nodes import Situation
from sampling_planner.planners.variance.cell_variance import CellVariance
from sampling_planner.simulation.loading import load_world


class SumOfCells:
    def __init__(self, mission, past, positions, time):
        survey, network = mission.survey, mission.network
        self.terms = []
        for cell in network.cells.values():
            held = shapely.distance(cell, shapely.points(past[:, :2])) <= network.sample_reach
            near = shapely.distance(cell, shapely.points(positions)) <= network.robot_reach
            variance = CellVariance(
                survey.model, survey.averaging(cell), as_sites(past[held]), time
            )
            self.terms.append((variance, near))

    def __call__(self, points):
        return -sum(cell.reductions(points[None, near])[0] for cell, near in self.terms)

    def gradient(self, points):
        gradient = np.zeros_like(points)
        for cell, near in self.terms:
            gradient[near] -= cell.reduction_gradient(points[near])
        return gradient

    def best_alone(self, candidates):
        gains = np.zeros(candidates.shape[:2])
        for cell, near in self.terms:
            gains[:, near] += cell.single_reductions(candidates[:, near])
        return candidates[gains.argmax(axis=0), np.arange(gains.shape[1])]


def projected_gradient(objective, points, positions, moves, max_step):
    """Plain backtracking, a trial at a time."""
    length = max_step / np.linalg.norm(objective.gradient(points), axis=1).max()
    for _ in range(descent.TUNING.max_iterations):
        gradient = objective.gradient(points)
        for _ in range(descent.TUNING.max_trials):
            trial = descent.project(moves, (points - length * gradient)[None])[0]
            progress = objective(points) - objective(trial)
            if progress >= descent.TUNING.armijo_tolerance / length * np.sum((trial - points) ** 2):
                break
            length *= descent.TUNING.shrinkage
        else:
            break
        points, length = trial, length * descent.TUNING.growth
        if progress <= descent.TUNING.min_progress * abs(objective(positions) - objective(points)):
            break
    return points


def central_trajectories(file):
    mission, survey, world = file.mission, file.mission.survey, load_world(file)
    history, past, silent = [survey.starts], np.empty((0, 3)), {}
    for step in range(1, survey.steps):
        robots = np.array([robot for robot in mission.robots if robot not in silent])
        positions = history[-1][robots - 1]
        past = np.vstack([past, np.column_stack([positions, np.full(len(robots), step)])])
        past = past[past[:, 2] > step - survey.remembered_steps]
        legs = np.reshape(list(silent.values()), (-1, 2, 2))
        moves = [
            allowed_moves(
                own, survey.region, survey.limits.of(1), np.delete(positions, i, axis=0), legs
            )
            for i, own in enumerate(positions)
        ]
        objective = SumOfCells(mission, past, positions, step + 1)
        situation = Situation(step, None, None, None, robots, np.full(len(robots), True), moves)
        start = objective.best_alone(descent.starting_candidates(situation))
        goals = projected_gradient(objective, start, positions, moves, survey.limits.longest_step)
        history.append(history[-1].copy())
        for robot, position, goal in zip(robots, positions, goals, strict=True):
            if world.is_down(robot, step + 1):
                silent[robot] = [position, goal]
            else:
                history[-1][robot - 1] = goal
    return np.array(history)


def test_the_papers_experiment():
    file = MissionFile(ROOT / "config/default.yaml", ["planner.horizon=1"])
    assert np.abs(trajectories(file, simulate(file)) - central_trajectories(file)).max() < 1e-6


@pytest.mark.parametrize("consensus", ["exact", "average"])
def test_a_chain_of_nodes_with_an_unknown_mean(consensus):
    file = mission_file(
        region__polygon=[[0, 0], [30, 0], [30, 4], [0, 4]],
        model__mean={"basis": ["constant", "x"]},
        model__space=KERNELS[1],
        static_nodes__positions=[[3, 2], [9, 2], [15, 2], [21, 2], [27, 2]],
        robots__positions=[[1, 1], [6, 3], [7, 1], [17, 2], [28, 3]],
        planner__consensus=consensus,
        steps=8,
        one_step=True,
    )
    assert file.mission.network.hops.max() == 4
    assert np.abs(trajectories(file, simulate(file)) - central_trajectories(file)).max() < 1e-6
