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

PORT = 11345  # of Gazebo's master
# As Linux's headers have them.
CLONE_NEWNET = 0x40000000
SIOCSIFFLAGS = 0x8914
IFF_UP = 0x1
PR_SET_PDEATHSIG = 1


def installation() -> Path:
    """The root of the file system that has Gazebo 11."""
    default = Path.home() / ".cache/sampling_planner/gazebo11"
    own_root = Path(os.environ.get("SAMPLING_PLANNER_GAZEBO_ROOT", default))
    for root in (own_root, Path("/")):
        server = root / "usr/bin/gzserver"
        # A link may lead somewhere only within that root.
        if server.exists() or server.is_symlink():
            if os.geteuid():
                raise InputError(
                    "simulator: gazebo_classic needs root, to keep Gazebo off the network."
                )
            return root
    raise InputError("simulator: Gazebo 11 is not installed. Run scripts/install-gazebo-classic.")


@contextmanager
def gzserver(world: str) -> Iterator["subprocess.Popen[bytes]"]:
    """Moves the calling thread, and no other, into a network namespace with the server."""
    root = installation()
    libc = ctypes.CDLL(None, use_errno=True)
    if libc.unshare(CLONE_NEWNET):
        raise OSError(f"no network namespace for Gazebo: {os.strerror(ctypes.get_errno())}")
    with socket.socket() as control:
        fcntl.ioctl(control, SIOCSIFFLAGS, struct.pack("16sh22x", b"lo", IFF_UP))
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
        preexec_fn=lambda: libc.prctl(PR_SET_PDEATHSIG, signal.SIGKILL),
    )
    try:
        yield server
    finally:
        server.kill()
        server.wait()
        shutil.rmtree(root / home)
