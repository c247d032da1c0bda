"""Timed missions on a radio that is late, lossy and short of room."""

import numpy as np
import pytest
from support import shared
from timed_trials import TimedTrial, abreast, planned_for, standing_seconds, timed_file

import sampling_planner as sp
from sampling_planner.api.radio_needs import bitrates_of
from sampling_planner.mission.events import Event
from sampling_planner.mission.radio import Radio, Split
from sampling_planner.protocol.core.messages import Briefing, Consensus, PathOrder

LATE_AND_LOSSY = {"loss": 0.1, "delay": 0.4}


def test_robots_do_not_stand_for_rounds_and_drive_on_through_those_of_a_later_plan():
    radio = Radio(**LATE_AND_LOSSY)
    trial, situations = abreast(radio=radio, events=[Event(30.0, 2, True)])
    assert [planned_for(own) for own in situations] == [[1, 2, 3], [1, 3]]
    later = max(order.plan for order in trial.sent(PathOrder))
    assert {message.step for message in trial.sent(Consensus)} == {later}
    assert trial.sent(Briefing)[-1].members.tolist() == [1, 2, 3]
    assert max(standing_seconds(trial, robot, end=90) for robot in (1, 3)) < 6


def test_a_node_takes_over_the_routes_that_another_has_planned_alone():
    faults = {"node_events": [Event(15.0, 1, True)], "events": [Event(32.0, 2, True)]}
    trial, situations = abreast(radio=Radio(**LATE_AND_LOSSY), **faults)
    assert sorted(situations[-1].remaining) == [1, 3]
    assert trial.sent(PathOrder)[-1].node != 1


def test_a_robot_drives_to_the_end_of_its_claim_through_a_dropout():
    dropout = Split(40.0, 45.0, frozenset({("robot", 1)}))
    trial, _ = abreast(radio=Radio(delay=0.1, splits=[dropout]))
    assert trial.distance(1, start=38, end=60) == pytest.approx(22, abs=0.01)


@pytest.mark.parametrize("bitrate", [6_000, 15_000])
def test_a_channel_that_is_too_slow_is_neither_flooded_nor_taken_for_dead(bitrate):
    trial, situations = abreast(radio=Radio(**LATE_AND_LOSSY, bitrate=bitrate))
    assert trial.transport.channel.figures["longest_wait"] < 10
    assert all(planned_for(own) == [1, 2, 3] for own in situations)
    assert min(trial.distance(robot, end=90) for robot in (1, 2, 3)) > 60


def test_raw_readings_give_way_and_follow_once_the_survey_is_over():
    delivered = {}

    def note_progress(message):
        if trial.transport.now < 60:
            delivered.update({robot: len(steps) for robot, steps in trial.delivered.items()})

    file = timed_file(duration=60, sensing={"rate": 20})
    rates = bitrates_of(file.mission)
    trial = TimedTrial(file, radio=Radio(bitrate=rates.needed))
    trial.run(note_progress)
    assert rates.with_readings > 1.5 * rates.needed
    taken = sum(len(trial.readings(robot)) for robot in trial.platforms)
    assert sum(delivered.values()) < 0.7 * taken
    assert sum(map(len, trial.delivered.values())) == taken
    assert np.mean([standing_seconds(trial, robot, end=60) for robot in trial.platforms]) < 15


@pytest.mark.slow
def test_the_seabed_is_mapped_nearly_as_well_at_32_kilobits_when_a_boat_fails():
    mission = shared("missions/seabed_underway.yaml")
    failure = "simulation.events=[{time: 150, robot: 2, action: fail}]"
    network = "simulation.network={delay: 0.4, loss: 0.1, bitrate: 32000}"
    perfect = sp.simulate(mission, overrides=[failure]).summary
    slow = sp.simulate(mission, overrides=[failure, network]).summary
    assert slow["distance"] >= 0.92 * 1.5 * (3 * 500 + 150)
    assert slow["variance_share"] <= 1.1 * perfect["variance_share"]
