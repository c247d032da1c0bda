"""Records a mission into a run folder, and builds its maps and report."""

import argparse
import sys
from pathlib import Path

from sampling_planner.ros.executable import Executable


def main() -> int:
    executable = Executable(__doc__)
    executable.parser.add_argument("folder", type=Path, help="a prepared run folder")
    executable.parser.add_argument("--progress", action="store_true", help="show a progress bar")

    def work(arguments: argparse.Namespace) -> bool:
        from sampling_planner.io.mission_file import MissionFile
        from sampling_planner.io.run_folder import RunFolder
        from sampling_planner.reporting.recorder import Recorder
        from sampling_planner.ros.driver import Driver
        from sampling_planner.ros.topics import recorder_wiring

        folder = RunFolder(arguments.folder)
        file = MissionFile(folder.mission)
        recorder = Recorder(folder, file, arguments.progress)
        Driver(recorder, recorder_wiring(file.mission), file.mission, executable).run()
        recorder.close()
        return recorder.finished

    return executable.run(work)


if __name__ == "__main__":
    sys.exit(main())
