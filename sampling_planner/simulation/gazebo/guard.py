"""Runs another project's program for as long as the mission, and leaves nothing of it running.

`ros2 run` and `gz` pass no signal on to what they start, and know nothing of our parent. And
`gz sim` exits with 0 when its world fails to load.
"""

import argparse
import os
import signal
import subprocess
import sys
import time
from contextlib import suppress

from sampling_planner.errors import RunError
from sampling_planner.ros.executable import Executable

STOP_SECONDS = 3.0  # less than the supervisor gives this process
POLL_SECONDS = 0.05


def _end_group(program: "subprocess.Popen[bytes]") -> None:
    with suppress(ProcessLookupError):
        os.killpg(program.pid, signal.SIGINT)
        limit = time.monotonic() + STOP_SECONDS
        while time.monotonic() < limit:
            program.poll()
            os.killpg(program.pid, 0)  # raises once the last of them has gone
            time.sleep(POLL_SECONDS)
        os.killpg(program.pid, signal.SIGKILL)
    program.wait()


def main() -> int:
    """Runs the guard's process, and returns its exit status."""
    executable = Executable(__doc__)
    parser = executable.parser
    parser.add_argument("--word", action="append", required=True, help="of its command line")
    parser.add_argument("--is-node", action="store_true", help="pass the ROS arguments on")
    parser.add_argument("--may-end", action="store_true", help="the mission goes on without it")

    def work(arguments: argparse.Namespace) -> bool:
        command = list(arguments.word)
        if arguments.is_node:
            command += executable.ros_arguments
        program = subprocess.Popen(command, start_new_session=True)
        try:
            while not executable.should_stop() and program.poll() is None:
                time.sleep(POLL_SECONDS)
            if not executable.should_stop() and not arguments.may_end:
                raise RunError(
                    f"`{' '.join(arguments.word[:4])}` ended before the mission, with status "
                    f"{program.returncode}."
                )
        finally:
            _end_group(program)
        return True

    return executable.run(work)


if __name__ == "__main__":
    sys.exit(main())
