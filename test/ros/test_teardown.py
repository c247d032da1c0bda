"""Leaving the network while others come and go."""

import socket
import subprocess
import sys

import pytest

from sampling_planner.ros.isolation import choose_domain, isolated_environment
from sampling_planner.ros.teardown import open_sockets, stop_listening

COMES_AND_GOES = """
import os, time
from std_msgs.msg import String
from sampling_planner.ros.session import Session

for _ in range(20):
    with Session(f"visitor_{os.getpid()}", [], 1) as session:
        for number in range(10):
            session.node.create_publisher(String, f"topic_{number}", 1)
            session.node.create_subscription(String, f"topic_{number}", print, 1)
        time.sleep(0.5 - time.time() % 0.5)  # all leave at once
"""


def test_only_the_named_sockets_go_deaf_and_they_still_send():
    with socket.socket(type=socket.SOCK_DGRAM) as other:
        before = open_sockets().keys()
        with socket.socket(type=socket.SOCK_DGRAM) as deaf:
            for end in deaf, other:
                end.bind(("127.0.0.1", 0))
            stop_listening(open_sockets().keys() - before)
            other.sendto(b"news", deaf.getsockname())
            deaf.sendto(b"goodbye", other.getsockname())
            other.settimeout(10)
            assert other.recv(10) == b"goodbye"
            with pytest.raises(BlockingIOError):
                deaf.recv(10, socket.MSG_DONTWAIT)


@pytest.mark.slow
def test_processes_that_leave_together_do_not_hang(tmp_path):
    environment = isolated_environment(tmp_path, choose_domain(None), 8)
    command = [sys.executable, "-c", COMES_AND_GOES]
    visitors = [subprocess.Popen(command, env=environment) for _ in range(8)]
    try:
        assert [visitor.wait(120) for visitor in visitors] == [0] * 8
    finally:
        for visitor in visitors:
            visitor.kill()
            visitor.wait()
