"""How long actors wait for each other, and how often they speak."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Timing:
    """A `..._timeouts` field is a multiple of the mission's `silence_timeout`, 3 s by default.

    These are the times on a quick radio. `pace` stretches them on a slow one.
    """

    # For a process that has never been heard. Dozens may be starting on one small computer.
    start_up_seconds: float = 90.0
    # For a party that is alive but does not answer, as when it sees the network differently.
    round_seconds: float = 120.0
    # A round stays open while any node has said this lately that it waits for a vehicle.
    vehicle_excuse_seconds: float = 60.0
    # Added to that news at each hop, so that it ages as it goes round, and dies out.
    gossip_hop_seconds: float = 0.5
    # A robot that has finished leaves its readings to its journal if the radio is still this slow
    # after this long.
    slow_delivery_seconds: float = 60.0
    most_slowdown_for_delivery: float = 4.0
    # The base waits this long for any news while no robot has finished, as before the start.
    unstarted_base_seconds: float = 900.0

    # Enough heartbeats that a lossy radio is not taken for a dead one.
    robot_beats_per_timeout: int = 8
    # Nodes are given several time-outs, so they need fewer in each.
    node_beats_per_timeout: int = 4
    # Fewer still if all are neighbours, so that no news has to be passed on.
    close_node_beats_per_timeout: int = 2

    # A node or a planning robot computes between its heartbeats, so it may be silent for this long.
    planner_silence_timeouts: float = 5
    # Robots give up on a node sooner, so that they are with their new one when that takes over.
    robot_leaves_node_timeouts: float = 4
    # A robot that was silent in the last step too gets only this long to report.
    grace_timeouts: float = 0.1
    # One that took part gets this many times as long if the radio has been crowded.
    crowded_roll_call_factor: float = 3
    # A robot that waits for an order keeps quiet for this long after its node has answered.
    quiet_timeouts: float = 1 / 3
    # For the base's verdict on a silent robot, or for the others' states after a restart.
    catch_up_timeouts: float = 2
    # A node that has finished stays for neighbours and robots that are behind.
    node_linger_timeouts: float = 50
    # A robot that has finished waits for a base that it has once heard to come into range.
    delivery_timeouts: float = 200
    # It waits for a base that may not exist, or for the receipt of its end, only briefly.
    sign_off_timeouts: float = 4
    # The base waits for robots that have not finished, once others have.
    straggler_timeouts: float = 10
    # A robot in traffic that is cut off gives up, unless the mission has an outage patience.
    cut_off_timeouts: float = 100

    # When to ask for a late message, in shares of the time for which its sender may be silent.
    # A search has too many rounds to wait for a heartbeat in each.
    pauses_before_asking: tuple[float, ...] = (1 / 160, 1 / 160, 1 / 160, 2 / 160, 3 / 160, 8 / 160)

    def robot_beat_seconds(self, silence_timeout: float) -> float:
        """The time between the heartbeats of a robot or the base."""
        return silence_timeout / self.robot_beats_per_timeout

    def node_beat_seconds(self, silence_timeout: float, most_hops: int) -> float:
        """The same for a node of a mission in steps, with at most so many hops between two."""
        beats = self.node_beats_per_timeout if most_hops > 1 else self.close_node_beats_per_timeout
        return silence_timeout / beats


TIMING = Timing()
