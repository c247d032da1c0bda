"""Starts gzserver where it can reach nothing but loopback."""

import ctypes
import fcntl
import os
import shutil
import signal
import socket
import struct
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sampling_planner.errors import InputError

PORT = 11345
_NEW_NETWORK, _SET_FLAGS, _UP, _ON_PARENT_DEATH = 0x40000000, 0x8914, 0x1, 1


def installation() -> Path:
    """The root of the file system that has Gazebo 11."""
    default = Path.home() / ".cache/sampling_planner/gazebo11"
    for root in Path(os.environ.get("SAMPLING_PLANNER_GAZEBO_ROOT", default)), Path("/"):
        if (root / "usr/bin/gzserver").exists() or (root / "usr/bin/gzserver").is_symlink():
            if os.geteuid():
                raise InputError(
                    "simulator: gazebo_classic needs root, to keep Gazebo off the network."
                )
            return root
    raise InputError("simulator: Gazebo 11 is not installed. Run scripts/install-gazebo-classic.")


@contextmanager
def gzserver(world: str) -> Iterator["subprocess.Popen[bytes]"]:
    """Moves the calling thread, and no other, into a network namespace with the server."""
    root, libc = installation(), ctypes.CDLL(None, use_errno=True)
    if libc.unshare(_NEW_NETWORK):
        raise OSError(f"no network namespace for Gazebo: {os.strerror(ctypes.get_errno())}")
    with socket.socket() as control:
        fcntl.ioctl(control, _SET_FLAGS, struct.pack("16sh22x", b"lo", _UP))
    home = Path(f"tmp/sampling_planner_{os.getpid()}")
    (root / home).mkdir()
    (root / home / "world.sdf").write_text(world, encoding="utf-8")
    environment = {
        "HOME": f"/{home}",
        "PATH": "/usr/sbin:/usr/bin:/sbin:/bin",
        "GAZEBO_MASTER_URI": f"http://127.0.0.1:{PORT}",
        "GAZEBO_MODEL_DATABASE_URI": "",
        "GAZEBO_IP": "127.0.0.1",
        "IGN_IP": "127.0.0.1",
    }
    server = subprocess.Popen(
        ["chroot", root, "gzserver", "--verbose", f"/{home}/world.sdf"],
        env=environment,
        start_new_session=True,  # a Ctrl-C is for the bridge, which then ends it
        preexec_fn=lambda: libc.prctl(_ON_PARENT_DEATH, signal.SIGKILL),
    )
    try:
        yield server
    finally:
        server.kill()
        server.wait()
        shutil.rmtree(root / home)
