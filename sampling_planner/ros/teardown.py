"""Lets a process leave the DDS network without hanging.

Fast DDS 3.2.2, as built for PyPI, spins for ever in `destroy_participant` if it is handling a
discovery message just then. That is likely when a mission's processes end together, and no signal
but SIGKILL ends it. So its sockets are made deaf first. They can still say goodbye.
"""

import ctypes
import select
import socket
import struct
import time
from contextlib import ExitStack, suppress
from pathlib import Path

SO_ATTACH_FILTER = 26
_DROP_ALL = ctypes.create_string_buffer(struct.pack("HBBI", 0x06, 0, 0, 0))  # BPF for "return 0"
POLL_SECONDS, LONGEST_SECONDS = 0.01, 5.0


def open_sockets() -> dict[str, int]:
    """This process's, from a name that is never used again to the descriptor. Empty off Linux."""
    found = {}
    for path in Path("/proc/self/fd").glob("*"):
        with suppress(OSError):
            if (name := str(path.readlink())).startswith("socket:"):
                found[name] = int(path.name)
    return found


def stop_listening(names: set[str]) -> None:
    """Returns when what had already come on those sockets has been handled."""
    program = struct.pack("HP", 1, ctypes.addressof(_DROP_ALL))
    with ExitStack() as stack:
        deaf = []
        for name, descriptor in open_sockets().items():
            if name in names:
                own = stack.enter_context(socket.socket(fileno=socket.dup(descriptor)))
                if own.type == socket.SOCK_DGRAM:
                    with suppress(OSError):  # a sandbox may have no filters
                        own.setsockopt(socket.SOL_SOCKET, SO_ATTACH_FILTER, program)
                        deaf.append(own)
        limit, quiet_looks = time.monotonic() + LONGEST_SECONDS, 0
        # Twice in a row, since the threads are not all looked at in the same instant.
        while deaf and quiet_looks < 2 and time.monotonic() < limit:
            time.sleep(POLL_SECONDS)
            is_busy = select.select(deaf, [], [], 0)[0] or _is_dds_at_work()
            quiet_looks = 0 if is_busy else quiet_looks + 1


def _is_dds_at_work() -> bool:
    """On a busy machine, a thread may be held up in the middle of a message."""
    for path in Path("/proc/self/task").glob("*/stat"):
        with suppress(OSError):
            name, _, rest = path.read_text().partition("(")[2].rpartition(") ")
            if name.startswith("dds.") and not rest.startswith("S"):
                return True
    return False
