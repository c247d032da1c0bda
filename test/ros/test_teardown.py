"""Leaving the network while others come and go."""

import socket
import subprocess
import sys

import pytest

from sampling_planner.ros.teardown import open_sockets, stop_listening
from sampling_planner.runtime.isolation import choose_domain, isolated_environment

VISITOR = """
import sys
from sampling_planner.ros.session import Session

with Session(sys.argv[1], [], 1):
    print(flush=True)
    sys.stdin.read()
"""
LEAVER = """
import subprocess, sys, time
from sampling_planner.ros.session import Session

def finds(name, seconds):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", sys.argv[1], name], **pipes) as visitor:
        visitor.stdout.readline()
        limit = time.monotonic() + seconds
        while name not in session.node.get_node_names() and time.monotonic() < limit:
            time.sleep(0.05)
        return name in session.node.get_node_names()

with Session("leaver", [], 1) as session:
    print(finds("early", 60))
    destroy = session.node.destroy_node
    session.node.destroy_node = lambda: print(finds("late", 2)) or destroy()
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


CROWDED = """
import os, resource, socket
from sampling_planner.ros.teardown import open_sockets, stop_listening

_, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
resource.setrlimit(resource.RLIMIT_NOFILE, (2048, hard))
files = [os.open(os.devnull, os.O_RDONLY) for _ in range(1100)]
with socket.socket(type=socket.SOCK_DGRAM) as deaf:
    stop_listening(set(open_sockets()))
    print(deaf.fileno())
"""


def test_a_process_with_over_a_thousand_open_files_can_leave():
    assert int(subprocess.check_output([sys.executable, "-c", CROWDED])) > 1024


def test_a_node_hears_no_discovery_while_it_is_destroyed(tmp_path):
    environment = isolated_environment(tmp_path, choose_domain(None), 2)
    command = [sys.executable, "-c", LEAVER, VISITOR]
    said = subprocess.check_output(command, env=environment, text=True, timeout=120)
    assert said.split() == ["True", "False"]
