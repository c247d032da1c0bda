"""The cost of planning trajectories as teams grow, and how H fares when a robot drops out."""

import time

import numpy as np
from harness import CONFIG, traffic

from sampling_planner.mission.mission_file import MissionFile
from sampling_planner.planners.distributed.robot_collective import in_one_process
from sampling_planner.planners.multicircumcenter.covering_function import CoveringFunction
from sampling_planner.protocol.core.messages import Sample


def replan(robots, steps, *overrides):
    """One planning from given positions, in a square with the example's ground per sample."""
    side = 0.35 * np.sqrt(robots * (steps + 1))
    square = f"region.polygon=[[0, 0], [{side}, 0], [{side}, {side}], [0, {side}]]"
    changes = [square, "robots.positions=null", f"robots.count={robots}", "simulation=null"]
    placed = MissionFile(CONFIG / "trajectories.yaml", [*changes, "planner.name=stationary"])
    changes += [f"robots.positions={placed.document.robots.positions}", f"steps={steps + 1}"]
    changes += [f"model.time.length_scale={1.6 * steps}", *overrides]
    method = MissionFile(CONFIG / "trajectories.yaml", changes).mission.method

    def script(crew):
        start = method.survey.starts[crew.number - 1]
        return method.optimise(crew, 1, start, np.array([[*start, 1]]), None, method.starts)

    started = time.process_time()
    level = in_one_process(range(1, robots + 1), script)[0].history[-1]
    seconds = time.process_time() - started
    print(
        f"{robots} robots, {steps} steps, {method.starts} starts: {seconds:.1f} s, "
        f"{seconds / robots:.2f} s per robot, H {level:.3f}"
    )


def covering_after_dropout(robot, returns, expected):
    events = [{"step": 3, "robot": robot, "action": "fail"}]
    events += [{"step": 4, "robot": robot, "action": "recover"}] * returns
    changes = [f"simulation.events={events}", f"planner.expect_return={expected}"]
    file = MissionFile(CONFIG / "trajectories.yaml", changes)
    samples = np.array([(s.x, s.y, s.step) for s in traffic(file) if isinstance(s, Sample)])
    return CoveringFunction(file.mission.survey).covering(samples)


replan(8, 5, "planner.starts=1")
for size in ((8, 5), (16, 5), (8, 20), (25, 20), (50, 20)):
    replan(*size)
for expected in (True, False):
    for returns in (True, False):
        levels = [covering_after_dropout(robot, returns, expected) for robot in range(1, 9)]
        print(
            f"expect_return {expected}, robot returns {returns}: "
            f"H {np.mean(levels):.3f} on average, {min(levels):.3f} to {max(levels):.3f}"
        )
