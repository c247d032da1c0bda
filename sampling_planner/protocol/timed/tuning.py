"""The tuned numbers of timed missions. They decide how smoothly those run, and not their safety."""

from dataclasses import dataclass

from sampling_planner.protocol.core.pace import Pace


@dataclass(frozen=True)
class Driving:
    """A `..._beats` field is a time in a robot's heartbeats, which are 0.75 s apart by default."""

    # A robot asks for more while it can still ride out the time-out of another, which has to pass
    # before it goes on without that one's answer. A longer claim would hold up those that cross it.
    claim_beats: float = 13
    refill_beats: float = 10
    # With less than this in hand, it asks the others to answer at once.
    urgent_beats: float = 2
    # A vehicle needs those times to brake, however often it speaks.
    least_beat_seconds: float = 0.75
    # For a claim, a beat counts this share of the radio's lag too, since answers take longer.
    lag_share: float = 0.5
    most_lag_seconds: float = 0.25
    # Claims also grow with the slowdown, and their messages with them. They ignore a small one, or
    # the queue behind a plan's orders would carry a robot past its departure.
    unheeded_slowdown: float = 3
    most_claim_growth: float = 4
    # The departure leaves time for an order to be lost, and sent again: so many times the lag.
    lags_for_a_repeat: float = 10
    # On a very slow radio, a robot gets to drive one claim in so many beats.
    beats_per_slow_claim: float = 2
    # On a small site, a claim is no longer than this share of its diagonal.
    claim_share_of_region: float = 0.25
    # After a refusal. Each robot adds a share by its number, so that two do not retry in step.
    retry_beats: float = 0.5
    # It goes round a robot that has kept it standing for this long. If it finds no way in the
    # longer time, it goes on leg by leg, as on a tour, where robots also give way.
    standing_beats_to_go_round: float = 4
    standing_beats_to_give_up: float = 10
    # In separations: a shorter stretch is not worth a claim.
    least_stretch_separations: float = 0.5
    # A robot that is late turns home with this much in hand, besides one stop to turn.
    home_reserve_seconds: float = 3.0
    # And with this much for each of the first few others, which may be in its way there.
    crowd_reserve_seconds: float = 3.0
    crowd_size: int = 3
    # A path that gets it home with less to spare than this counts as late.
    least_slack_seconds: float = 1.0
    # The nodes plan without a robot that a pause, a pilot or a fault has held for this long.
    held_seconds: float = 10.0
    # A robot's reports go out with every so many heartbeats.
    beats_per_report: int = 2
    # Once it has left the survey, its reports and its claim no longer change.
    beats_per_repeat_at_the_end: int = 4


@dataclass(frozen=True)
class Replanning:
    """When the nodes make a new plan. A `..._timeouts` field counts the mission's time-outs."""

    # A robot is off its plan if it will end this much early or late: the larger of the two.
    delay_seconds: float = 8.0
    delay_share_of_rest: float = 0.04
    # Between two plans, so that the robots' reports show the first before it is judged.
    pause_seconds: float = 10.0
    # In lags: a plan must stay needed for so long, since a robot's reports may only have been lost.
    doubt_lags: float = 6
    most_doubt_seconds: float = 30.0
    # After an attempt that failed, so that the nodes learn who is still there.
    retry_seconds: float = 3.0
    # With less time left than this beyond the departures, a new plan would gain nothing.
    least_rest_seconds: float = 10.0
    # The next plan may take this many times as long as the last, and its orders this much more.
    lead_factor: float = 1.5
    lead_seconds: float = 2.0
    # A node computes between its heartbeats, so it may be silent for longer than a robot.
    node_silence_timeouts: float = 2
    node_beats_per_timeout: int = 4
    # Heartbeats ask for what is lost, so they come more often while the nodes plan.
    planning_beats_per_timeout: int = 12
    # An order is repeated after this many time-outs by the robot's owner, and then by all.
    owner_repeat_timeouts: float = 0.2
    all_repeat_timeouts: float = 1.5
    briefing_repeat_timeouts: float = 0.15
    # A plan's rounds take about so many times the radio's lag.
    lags_per_plan: float = 50
    # One node plans alone if they would take longer: while robots drive, and while they stand.
    most_rounds_seconds: float = 15.0
    most_standing_rounds_seconds: float = 3.0

    def rounds_seconds(self, pace: Pace) -> float:
        """About what the radio adds to a plan that the nodes make together."""
        return self.lags_per_plan * pace.lag

    def has_time_for_rounds(self, pace: Pace) -> bool:
        """Whether the nodes plan together while the robots drive."""
        return self.rounds_seconds(pace) <= self.most_rounds_seconds and pace.has_room


DRIVING = Driving()
REPLANNING = Replanning()
