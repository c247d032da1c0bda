"""The processes that a simulator adds to a mission's."""

from sampling_planner.io.runs.run_folder import RunFolder
from sampling_planner.io.text import write_text
from sampling_planner.mission.mission_file import MissionFile
from sampling_planner.simulation.gazebo.scene import Scene

_PACKAGE = "sampling_planner.simulation.gazebo"


def _guarded(command: list[str], *flags: str) -> list[str]:
    words = [f"--word={word}" for word in command]
    return [f"{_PACKAGE}.guard", *flags, *words]


def simulator_processes(
    folder: RunFolder, file: MissionFile, simulator: str, window: bool
) -> dict[str, list[str]]:
    """Each is a module with its arguments. Also writes the files that they read."""
    if "gazebo" not in simulator:
        return {}
    folder.logs.mkdir(exist_ok=True)
    scene = Scene(file)
    world = folder.logs / "world.sdf"
    write_text(world, scene.world(classic=simulator == "gazebo_classic"))
    processes = {"field_sensor": [f"{_PACKAGE}.field_sensor", str(folder.mission)]}
    if simulator == "gazebo_classic":
        robots = str(len(file.mission.robots))
        processes["gazebo"] = [f"{_PACKAGE}.classic_bridge", str(world), robots]
        return processes
    bridge = folder.logs / "bridge.yaml"
    write_text(bridge, scene.bridge())
    parameter = ["--ros-args", "-p", f"config_file:={bridge}"]
    processes["gazebo"] = _guarded(["gz", "sim", "-s", "-r", str(world)])
    processes["bridge"] = _guarded(
        ["ros2", "run", "ros_gz_bridge", "parameter_bridge", *parameter], "--is-node"
    )
    if window:
        processes["window"] = _guarded(["gz", "sim", "-g"], "--may-end")
    return processes
