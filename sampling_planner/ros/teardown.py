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
POLL_SECONDS = 0.01  # ample for a thread to take up a message
LONGEST_SECONDS = 5.0  # after which it leaves, whether the threads are at rest or not
# Two in a row, since the threads are not all looked at in the same instant.
QUIET_LOOKS = 2


def open_sockets() -> dict[str, int]:
    """This process's, from a name that is never used again to the descriptor. Empty off Linux."""
    found = {}
    for path in Path("/proc/self/fd").glob("*"):
        with suppress(OSError):
            name = str(path.readlink())
            if name.startswith("socket:"):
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
        if deaf:
            _wait_until_quiet(deaf)


def _wait_until_quiet(sockets: list[socket.socket]) -> None:
    unread = select.poll()  # select.select refuses descriptors from 1,024 on
    for own in sockets:
        unread.register(own, select.POLLIN)
    limit = time.monotonic() + LONGEST_SECONDS
    quiet_looks = 0
    while quiet_looks < QUIET_LOOKS and time.monotonic() < limit:
        time.sleep(POLL_SECONDS)
        is_busy = unread.poll(0) or _is_dds_at_work()
        quiet_looks = 0 if is_busy else quiet_looks + 1


def _is_dds_at_work() -> bool:
    """On a busy machine, a thread may be held up in the middle of a message."""
    for path in Path("/proc/self/task").glob("*/stat"):
        with suppress(OSError):
            # It reads "NUMBER (NAME) STATE ...", and the state of a sleeping thread is S.
            name, _, state = path.read_text().partition("(")[2].rpartition(") ")
            if name.startswith("dds.") and not state.startswith("S"):
                return True
    return False
