"""Simulations that start at the same time keep out of each other's domain."""

import subprocess
import sys

import pytest

from sampling_planner import RunError
from sampling_planner.runtime import isolation

RIVAL = """
import sys
from sampling_planner.runtime import isolation

isolation.DOMAINS = [0, int(sys.argv[1])]
isolation.choose_domain(None)
"""


def test_a_domain_is_reserved_before_any_process_is_in_it(monkeypatch):
    domain = isolation.choose_domain(None)
    rival = subprocess.run([sys.executable, "-c", RIVAL, str(domain)], capture_output=True)
    assert b"every ROS domain on this computer is in use" in rival.stderr

    monkeypatch.setattr(isolation, "DOMAINS", [0, domain])
    with pytest.raises(RunError):
        isolation.choose_domain(None)
    assert isolation.choose_domain(domain) == domain
