"""The actors' tables of transitions: missions take every one, and no other."""

import math
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pytest
from support import KERNELS, ROOT, mission_file, tour_file
from timed_trials import Given, Reckless, TimedTrial, timed_file
from timed_vehicles import Trial

from sampling_planner.api.tours import plan_tours
from sampling_planner.coroutines import at_once
from sampling_planner.mission.events import Event
from sampling_planner.mission.radio import Radio, Split
from sampling_planner.problem.route import Halt, Route
from sampling_planner.protocol import base_station
from sampling_planner.protocol.core import robot
from sampling_planner.protocol.core.messages import (
    Leg,
    Phase,
    PlanSummary,
    RobotState,
    TourState,
    TrialPoints,
)
from sampling_planner.protocol.core.platform import Home, OutOfAction
from sampling_planner.protocol.core.robot_actor import Event as TimedEvent
from sampling_planner.protocol.core.states import IllegalTransition, StateMachine
from sampling_planner.protocol.core.store import MemoryStore
from sampling_planner.protocol.nodes import guided_robot, static_node
from sampling_planner.protocol.peers import self_planning_robot
from sampling_planner.protocol.timed import path_node, timed_robot
from sampling_planner.protocol.tours import tour_robot
from sampling_planner.protocol.traffic import traffic
from sampling_planner.simulation.loading import load_world
from sampling_planner.simulation.local import Crash, LocalTransport

MODULES = [static_node, guided_robot, self_planning_robot, tour_robot, traffic, robot, base_station]
MODULES += [path_node, timed_robot]
each_table = pytest.mark.parametrize(
    "table", [module.TRANSITIONS for module in MODULES], ids=[m.__name__ for m in MODULES]
)
ROBOTS = {
    "positions": [[1, 1], [8, 3]],
    "max_step": 1.2,
    "min_separation": 0.4,
    "silence_timeout": 1.0,
}
SLOW_RADIO = Radio(delay=0.01)


def in_steps(planner):
    nodes = {"positions": [[2, 4], [8, 4]]}
    return mission_file(planner=planner, static_nodes=nodes, robots=ROBOTS, steps=4)


def on_tours(robots=(), **changes):
    file = tour_file({"max_variance": 0.9}, robots=ROBOTS | dict(robots), **changes)
    plan_tours(file, progress=False)
    return file


def run(transport, watch=lambda message: None):
    for message, _ in transport.run():
        watch(message)
        assert transport.now < 3000, "the mission did not end"


def ideal(file, open_store=lambda station: MemoryStore(), crashes=(), **changes):
    return LocalTransport(file.mission, replace(load_world(file), **changes), open_store, crashes)


def with_broken_vehicle(file, call, is_due=lambda actor: True, number=1, prepare=lambda t: None):
    """The call of one robot's platform raises whenever it is due."""
    trial = Trial(file)
    prepare(trial)
    vehicle = trial.vehicles[number]
    works = getattr(vehicle, call)

    def breaks(*arguments):
        if is_due(trial.transport.actors["robot", number]):
            raise OutOfAction("it has broken down")
        return works(*arguments)

    setattr(vehicle, call, breaks)
    run(trial.transport)


def left_behind_in(file, state):
    """Robot 1 hears that robot 2 has set off home, as soon as it is in the state."""
    events = [Event(2, 1, True), Event(4, 1, False)] if state.name == "DOWN" else []
    trial = Trial(file, radio=SLOW_RADIO, events=events)
    trial.vehicles[2].top_speed = 0.2  # so that robot 1 has to wait for it
    transport = trial.transport
    actor = transport.actors["robot", 1]
    none = np.empty(0, dtype=int)
    places = {"x": 8.0, "y": 3.0, "goal_x": 8.0, "goal_y": 3.0, "target_x": 9.0, "target_y": 3.0}
    news = TourState(
        robot=2,
        serial=1,
        step=4,
        phase=Phase.BUSY,
        clock=0.0,
        claim_number=1,
        blocker=0,
        seconds_left=0.0,
        seen=np.zeros(2, dtype=int),
        own=none,
        done=none,
        **places,
    )
    advance = actor.advance

    def advance_with_news(*arguments):
        if actor.machine.state is state:
            actor.receive(news)
        return advance(*arguments)

    actor.advance = advance_with_news
    run(transport)


def split_when(file, is_due, stations):
    splits = []
    transport = ideal(file, radio=Radio(delay=0.01, splits=splits))

    def watch(message):
        if not splits and is_due(transport, message):
            splits.append(Split(transport.now, transport.now + 20, frozenset(stations)))

    run(transport, watch)


def restarted_after(file, is_kept):
    """Runs it to the end, and then again from the records that are kept of the journals."""
    stores = defaultdict(MemoryStore)
    run(ideal(file, stores.__getitem__))
    for store in stores.values():
        store.records[:] = filter(is_kept, store.records)
    run(ideal(file, stores.__getitem__))


def missions_of_any_kind(file):
    run(Trial(file).transport)
    for call in ("prepare", "drive", "measure"):
        with_broken_vehicle(file, call)
    restarted_after(file, lambda record: True)
    restarted_after(file, lambda record: "finished" not in record)
    run(ideal(file, events=[Event(2, 1, True), Event(3, 1, False), Event(3, 2, True)]))


def missions_with_nodes():
    file = in_steps({"name": "average_variance", "horizon": 1})
    missions_of_any_kind(file)
    for state in (guided_robot.State.AWAITING_ORDER, guided_robot.State.DOWN):
        left_behind_in(file, state)
    east = {("node", 2), ("robot", 2)}
    split_when(file, lambda _, message: isinstance(message, TrialPoints), east)

    def is_committing(transport, _):
        nodes = (transport.actors["node", number].node for number in (1, 2))
        return any(node.machine.state is static_node.State.COMMITTING for node in nodes)

    split_when(file, is_committing, east)
    # Its neighbour has left the step by the time that it is back.
    run(Trial(file, speed=0.2, crashes=[Crash(("node", 2), 1, 14)]).transport)
    going_home = guided_robot.State.GOING_HOME
    with_broken_vehicle(file, "drive", lambda actor: actor.machine.state is going_home)
    run(ideal(file, events=[Event(2, 1, True), Event(2, 2, True)]))


def missions_of_planning_robots():
    file = in_steps({"name": "multicircumcenter", "starts": 1})
    missions_of_any_kind(file)
    State = self_planning_robot.State
    waiting = [State.PREPARING, State.FORMING_CREW, State.PLANNING, State.CLEARING_LEG]
    for state in [*waiting, State.LINGERING, State.DOWN]:
        left_behind_in(file, state)
    for kind in (PlanSummary, Leg):
        split_when(file, lambda _, message, kind=kind: isinstance(message, kind), {("robot", 2)})
    for_good = Split(2, math.inf, frozenset({("robot", 2)}))
    run(Trial(file, radio=Radio(delay=0.01, splits=[for_good])).transport)


def missions_on_tours():
    State = tour_robot.State
    file = on_tours()
    missions_of_any_kind(file)
    for_good = Split(2, math.inf, frozenset({("robot", 2)}))
    run(Trial(file, radio=Radio(delay=0.01, splits=[for_good])).transport)
    with_broken_vehicle(file, "drive", lambda actor: actor.machine.state is State.RETURNING)
    flying = Trial(file)
    flying.vehicles[1].home = Home(np.array([1.0, 1.0]), is_pad=True)
    run(flying.transport)

    def moor_in_the_way(trial):
        trial.vehicles[1].home = Home(np.array([8.0, 0.2]), is_pad=False)
        trial.vehicles[2].home = Home(np.array([1.0, 0.2]), is_pad=False)
        trial.vehicles[2].top_speed = 0.1

    canal = {"polygon": [[0, 0], [30, 0], [30, 0.4], [0, 0.4]]}
    narrow = on_tours({"positions": [[1, 0.2], [29, 0.2]]}, region=canal)
    with_broken_vehicle(
        narrow, "drive", lambda actor: actor.machine.state is State.IDLE, prepare=moor_in_the_way
    )

    repeated = on_tours({"speed": 0.05}, model__noise_variance=20.0, model__space=KERNELS[3])
    run(ideal(repeated, events=[Event(2, 1, True), Event(5, 1, False)]))


def missions_on_batteries():
    file = on_tours({"positions": [[5, 3]], "endurance": 16})
    run(Trial(file).transport)
    with_broken_vehicle(file, "change_battery")

    barred = Trial(file)
    barred.vehicles[1].is_barred = lambda goal: goal.tolist() == [5, 3]
    run(barred.transport)

    def move_home_to_each_stop(trial):
        vehicle = trial.vehicles[1]
        measure = vehicle.measure

        def measure_at_home(step, time):
            vehicle.home = Home(vehicle.errand.position, is_pad=False)
            return measure(step, time)

        vehicle.measure = measure_at_home

    with_broken_vehicle(file, "change_battery", prepare=move_home_to_each_stop)
    short = on_tours({"positions": [[1, 1], [9, 1]], "endurance": 17})
    run(ideal(short, events=[Event(1, 1, True)]))


def robots_that_come_back_to_the_base():
    base = base_station.BaseStation(mission_file(robots__positions=[[1, 1]], one_step=True).mission)
    now = 0.0
    ends = [(1, True), (2, False), (2, True), None, (3, False), None, (4, False)]
    for end in ends:
        if end is None:
            now += 1000
        else:
            step, finished = end
            base.receive(RobotState(1, step, 1.0, 1.0, 1.0, 1.0, finished=finished))
        now += 1
        base.advance(now)


def through_every_timed_state():
    """One robot that gets stuck once, samples, gets a battery, ends early and is sent home."""
    corners = np.array([[4, 4], [12, 4], [16, 4], [4, 4], [4, 12]], dtype=float)
    halts = np.array([Halt.NONE, Halt.SAMPLE, Halt.NONE, Halt.BATTERY, Halt.NONE])
    robots = {"positions": [[4, 4]], "speed": 2, "endurance": 40, "battery_change": 3}
    file = timed_file(robots=robots | {"measurement_time": 1}, sensing=None, duration=70)
    trial = TimedTrial(file, Given({1: Route(corners, halts)}))
    platform = trial.platforms[1]
    platform.follow = lambda way, permitted: at_once(not vars(platform).pop("follow"))
    return trial


def interrupted_in(state, event):
    trial = through_every_timed_state()
    actor = trial.transport.actors["robot", 1]
    perform = actor._perform

    def break_down():
        yield from ()
        raise OutOfAction("it has broken down")

    def strike(duty):
        if actor.machine.state is state and not actor.machine.has_been(timed_robot.State.DOWN):
            clock = actor.robot.clock
            if event is TimedEvent.FAIL:
                actor.outages = [(0.0, clock.seconds + 2)]
            elif event is TimedEvent.OUT_OF_ACTION:
                duty = break_down
            else:
                clock.start(70.0)
        return perform(duty)

    actor._perform = strike
    run(trial.transport)


def timed_missions():
    for state, exits in timed_robot.TRANSITIONS.items():
        for event in (TimedEvent.FAIL, TimedEvent.TIME_UP, TimedEvent.OUT_OF_ACTION):
            if event in exits:
                interrupted_in(state, event)
    interrupted_in(timed_robot.State.CHOOSING, TimedEvent.TIME_UP)
    run(through_every_timed_state().transport)

    flying = through_every_timed_state()
    flying.platforms[1].home = Home(np.array([4.0, 4.0]), is_pad=True)
    run(flying.transport)
    stranded = through_every_timed_state()
    stranded.platforms[1].home = Home(np.array([50.0, 4.0]), is_pad=False)
    stranded.platforms[1].drive = lambda goal, permitted=None: at_once(goal[0] < 13)
    run(stranded.transport)

    # Robot 2 is restarted after its end, node 2 dies during the opening, and robot 1 for good.
    crashes = [Crash(("robot", 2), 60, 61), Crash(("node", 2), 0.25, math.inf)]
    faults = {"radio": Radio(delay=0.2), "events": [Event(5.0, 1, True)]}
    file = timed_file(duration=30)
    run(TimedTrial(file, Reckless(file.mission.survey, 0), crashes, **faults).transport)


@pytest.fixture(scope="module")
def taken():
    pairs = set()
    fire = StateMachine.fire

    def note_and_fire(machine, event):
        pairs.add((machine.state, event))
        fire(machine, event)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(StateMachine, "fire", note_and_fire)
        missions_with_nodes()
        missions_of_planning_robots()
        missions_on_tours()
        missions_on_batteries()
        timed_missions()
        robots_that_come_back_to_the_base()
    return pairs


@pytest.mark.slow
def test_missions_take_every_transition(taken):
    """In one test, so that the missions are run once however the tests are shared out."""
    untaken = [
        f"{module.__name__}: {state.name}, {event.name}"
        for module in MODULES
        for state, exits in module.TRANSITIONS.items()
        for event in exits
        if (state, event) not in taken
    ]
    assert not untaken, "\n".join(untaken)


def reachable_from(table, start):
    reached = {start}
    for _ in table:
        reached |= {after for state in reached for after in table[state].values()}
    return reached


@each_table
def test_every_state_can_be_reached_and_leads_to_the_end(table):
    first = next(iter(table))
    states = type(first)
    assert reachable_from(table, first) == set(table) == set(states)
    assert all(states.FINISHED in reachable_from(table, state) for state in table)


@each_table
def test_an_event_that_the_table_does_not_list_raises_and_changes_nothing(table):
    events = type(next(event for exits in table.values() for event in exits))
    for state, exits in table.items():
        machine = StateMachine("robot 7", {state: exits} | table)
        for event in set(events) - set(exits):
            with pytest.raises(IllegalTransition, match=f"robot 7: {event.name} .* {state.name}"):
                machine.fire(event)
        assert machine.state is state


def test_a_robot_cannot_be_made_to_drive_before_it_is_ready_or_after_its_end():
    transport = ideal(in_steps({"name": "stationary"}), crashes=[Crash(("base", 0), 0, math.inf)])
    own = transport.actors["robot", 1].robot
    with pytest.raises(IllegalTransition, match="PREPARING"):
        next(own.move(np.array([1.5, 1.0])))
    run(transport)
    with pytest.raises(IllegalTransition, match="FINISHED"):
        next(own.move(np.array([1.5, 1.0])))
    assert own.goal.tolist() == [1, 1]


@each_table
def test_the_docs_name_every_state(table):
    page = (ROOT / "docs/protocol.md").read_text()
    assert [state.name for state in table if f"`{state.name}`" not in page] == []
