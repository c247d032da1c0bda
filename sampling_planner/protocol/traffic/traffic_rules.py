"""The tuned numbers of traffic. They decide how quickly robots get past each other, not safety."""

from dataclasses import dataclass


@dataclass(frozen=True)
class TrafficRules:
    """A `..._separations` field is a multiple of the distance that robots keep."""

    # A blocked robot pauses for this share of a leg and a stop, so that it soon sees a gap.
    pause_share: float = 0.25
    # The last robot pauses longer than that by this share, so that two do not retry in step.
    pause_spread: float = 0.25
    # An idle ideal robot looks round once a heartbeat, so one behind it waits this many.
    beats_to_wake: int = 2
    # A base passes on the silent robots' claims, so robots that hear one need do so less often.
    beats_per_relay_with_base: int = 8

    # Counted over one trip. A robot that only crosses is gone by then. After that it goes round,
    # and gives way to a robot with a lower number.
    pauses_to_go_round: int = 2
    # It gives way to any robot, since the other has had its chance and may have no room.
    pauses_to_give_way: int = 12
    # The way is barred for good: the others have had time for twenty legs.
    pauses_to_give_up: int = 80
    # A vehicle that gets stuck this often on one trip has met something that will not go away.
    max_times_stuck: int = 3
    # A trip has this many tries for each pause and for each leg across the region, so that even
    # robots that keep making room for each other come to an end.
    spare_tries: int = 10

    # A long claim would hold up the others for long. A leg may be as long as the larger of these.
    leg_separations: float = 5
    legs_across_region: float = 20
    # A detour's corners keep the separation over this much spare. A vehicle swings wide there.
    vehicle_corner_divisor: float = 5
    ideal_corner_divisor: float = 20
    # A robot that gives way keeps this many times the usual room from the other's way.
    lay_by_room: float = 1.2
    # The most places that it considers for that, which bounds the time.
    lay_by_candidates: int = 2000

    # A vehicle this near to a crowded berth counts as there.
    mooring_separations: float = 3
    # Starts are cramped if they are closer than this many times the usual room round a claim.
    cramped_room: float = 1.1
    # In the region's tolerances: a robot this near to a point is there, whatever the rounding.
    arrival_tolerances: float = 16


RULES = TrafficRules()
