"""Records a mission into a run folder, and builds its maps and report."""

import argparse
import sys
from collections.abc import Callable
from pathlib import Path

from sampling_planner.ros.executable import Executable


def record(
    folder: Path, progress: bool, ros_arguments: list[str], should_stop: Callable[[], bool]
) -> bool:
    """Whether the mission came to its end."""
    from sampling_planner.io.runs.run_folder import RunFolder
    from sampling_planner.mission.mission_file import MissionFile
    from sampling_planner.mission.radio import Radio
    from sampling_planner.protocol.base_station import BaseStation
    from sampling_planner.reporting.recorder import Recorder
    from sampling_planner.ros.driver import Driver
    from sampling_planner.ros.health import Health
    from sampling_planner.ros.live_view import LiveView
    from sampling_planner.ros.session import Session
    from sampling_planner.ros.simulated_radio import SimulatedRadio
    from sampling_planner.ros.topics import recorder_wiring

    run = RunFolder(folder)
    file = MissionFile(run.mission)
    recorder = Recorder(run, file, BaseStation(file.mission), progress)
    radio = None
    if run.read_summary().get("transport") == "ros":
        # It takes its turns on a simulation's channel, but misses nothing that the report needs.
        radio = SimulatedRadio(Radio(bitrate=file.radio.bitrate), run.journals)
    with Session("recorder", ros_arguments, file.fingerprint) as session:
        driver = Driver(recorder, recorder_wiring(file.mission), file.mission, session, radio)
        view = LiveView(file.mission, recorder.base, recorder.log, session)
        view.write_rviz_config(run.rviz)
        if run.may_have_vehicles:
            Health(file.mission, session).logs_trouble = True
        driver.run(should_stop, view.update)
        driver.flush()
    recorder.close()
    return recorder.finished


def main() -> int:
    """Runs the recorder's process, and returns its exit status."""
    executable = Executable(__doc__)
    executable.parser.add_argument("folder", type=Path, help="a prepared run folder")
    executable.parser.add_argument("--progress", action="store_true", help="show a progress bar")

    def work(arguments: argparse.Namespace) -> bool:
        return record(
            arguments.folder, arguments.progress, executable.ros_arguments, executable.should_stop
        )

    return executable.run(work)


if __name__ == "__main__":
    sys.exit(main())
