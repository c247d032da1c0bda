"""Keeps a simulation's DDS traffic on this computer, in a domain of its own."""

import os
import random
import socket
import sys
import threading
from pathlib import Path

from sampling_planner.errors import InputError, RunError

# Higher domains use ports that Linux hands out to other programs.
DOMAINS = range(0, 102)
# A domain has 250 ports, and each process takes two.
MAX_PROCESSES = 119
# A domain looks free until its first process is up. Even a busy computer starts one in this time.
RESERVATION_SECONDS = 60.0
# Discovery also tries the ports of this many further processes, such as an operator's tools.
SPARE_PEERS = 4
# Discovery comes in bursts, and a dropped packet costs seconds. Linux may grant less than this.
RECEIVE_BUFFER_BYTES = 4 << 20
# The variables by which ROS 2 would reach other computers, or disregard the profile.
_OUTWARD_VARIABLES = (
    "ROS_DISCOVERY_SERVER",
    "ROS_STATIC_PEERS",
    "ROS_LOCALHOST_ONLY",
    "ROS_SUPER_CLIENT",
    "ROS2_EASY_MODE",
)

# Discovery by unicast on loopback. ROS 2's LOCALHOST range binds every interface and reaches
# only 32 processes, and its shared memory leaves files behind when a process is killed.
_PROFILE = """<?xml version="1.0" encoding="UTF-8"?>
<dds xmlns="http://www.eprosima.com"><profiles>
  <transport_descriptors><transport_descriptor>
    <transport_id>loopback</transport_id><type>UDPv4</type>
    <receiveBufferSize>{buffer}</receiveBufferSize>
    <maxInitialPeersRange>{peers}</maxInitialPeersRange>
    <interfaceWhiteList><address>127.0.0.1</address></interfaceWhiteList>
  </transport_descriptor></transport_descriptors>
  <participant profile_name="simulation" is_default_profile="true"><rtps>
    <userTransports><transport_id>loopback</transport_id></userTransports>
    <useBuiltinTransports>false</useBuiltinTransports>
    <builtin>
      <metatrafficUnicastLocatorList><locator>{loopback}</locator></metatrafficUnicastLocatorList>
      <initialPeersList><locator>{loopback}</locator></initialPeersList>
    </builtin>
  </rtps></participant>
  <data_writer profile_name="writer" is_default_profile="true">
    {history}
    <times><{heartbeat}><sec>0</sec><nanosec>100000000</nanosec></{heartbeat}></times>
  </data_writer>
  <data_reader profile_name="reader" is_default_profile="true">{history}</data_reader>
</profiles></dds>
"""
_HISTORY = """<topic><resourceLimitsQos><max_samples>0</max_samples>
      <max_samples_per_instance>0</max_samples_per_instance></resourceLimitsQos></topic>
    <qos><data_sharing><kind>OFF</kind></data_sharing></qos>
    <historyMemoryPolicy>PREALLOCATED_WITH_REALLOC</historyMemoryPolicy>"""


def choose_domain(wanted: int | None) -> int:
    """The wanted domain, or else one that is neither the user's own nor in use here.

    No other caller on this computer is given it for the next `RESERVATION_SECONDS`.
    """
    if wanted is not None:
        if wanted not in DOMAINS:
            raise InputError(f"domain: is {wanted}, but should be from 0 to {DOMAINS[-1]}.")
        _reserve(wanted)  # it may be shared on purpose, so a failure does not matter
        return wanted
    for domain in random.SystemRandom().sample(DOMAINS[1:], len(DOMAINS) - 1):
        if str(domain) != os.environ.get("ROS_DOMAIN_ID") and _is_free(domain) and _reserve(domain):
            return domain
    raise RunError("every ROS domain on this computer is in use. Name one with --domain.")


def _discovery_address(domain: int) -> tuple[str, int]:
    """That of the domain's first process, as the RTPS standard has it."""
    return "127.0.0.1", 7410 + 250 * domain


def _reserve(domain: int) -> bool:
    """Holds the TCP port of the same number, which DDS does not use, and which no crash leaves."""
    holder = socket.socket(socket.AF_INET, socket.SOCK_STREAM)
    try:
        holder.bind(_discovery_address(domain))
    except OSError:
        holder.close()
        return False
    release = threading.Timer(RESERVATION_SECONDS, holder.close)
    release.daemon = True
    release.start()
    return True


def _is_free(domain: int) -> bool:
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        try:
            probe.bind(_discovery_address(domain))
        except OSError:
            return False
    return True


def isolated_environment(folder: Path, domain: int, processes: int) -> dict[str, str]:
    """This process's environment, changed for a simulation. Writes a DDS profile to the folder."""
    profile = folder / "fastdds.xml"
    profile_variable, heartbeat = _version_dependent_names()
    profile.write_text(
        _PROFILE.format(
            peers=min(processes + SPARE_PEERS, MAX_PROCESSES),
            buffer=_largest_receive_buffer(),
            loopback="<udpv4><address>127.0.0.1</address></udpv4>",
            history=_HISTORY,
            heartbeat=heartbeat,
        ),
        encoding="utf-8",
    )
    environment = {
        name: value
        for name, value in os.environ.items()
        if name not in _OUTWARD_VARIABLES and not name.startswith(("FASTDDS_", "FASTRTPS_"))
    }
    return environment | {
        "RMW_IMPLEMENTATION": "rmw_fastrtps_cpp",
        "ROS_DOMAIN_ID": str(domain),
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "SYSTEM_DEFAULT",
        "ROS_LOG_DIR": str(folder),
        profile_variable: str(profile),
    }


def _version_dependent_names() -> tuple[str, str]:
    """Fast DDS 2 (Jazzy) and 3 differ, and each would fall back to multicast on the other's."""
    folders = [f"{sys.prefix}/lib", *os.environ.get("LD_LIBRARY_PATH", "").split(os.pathsep)]
    for folder in folders:
        if Path(folder, "libfastdds.so").exists():
            break
        if Path(folder, "libfastrtps.so").exists():
            return "FASTRTPS_DEFAULT_PROFILES_FILE", "heartbeatPeriod"
    return "FASTDDS_DEFAULT_PROFILES_FILE", "heartbeat_period"


def _largest_receive_buffer() -> int:
    """In bytes. Linux reports twice what it has granted."""
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, RECEIVE_BUFFER_BYTES)
        return probe.getsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF) // 2
