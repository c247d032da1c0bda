"""Stored journals hold these numbers. If one changes, mend the code and not the number."""

import pytest
import yaml
from support import ROOT

from sampling_planner.mission.choices import choose
from sampling_planner.mission.fingerprint import fingerprint_of
from sampling_planner.mission.mission_file import MissionFile
from sampling_planner.mission.schema import MissionDocument, RobotsSection

ZONE = {"polygon": [[0, 0], [5, 0], [5, 5]]}
FLOOR = {
    "region": {"polygon": [[0, 0], [12, 0], [12, 9], [0, 9]]},
    "model": {"variance": 4, "space": {"length_scale": 3, "kernel": "matern32"}},
    "static_nodes": {"positions": [[3, 4], [9, 4]]},
    "robots": {"positions": [[2, 2], [6, 4.5], [10, 2]], "max_step": 2},
    "steps": 8,
}
# The options are out of order, and whole numbers stand for lengths.
CHANGES = {
    "plain": {},
    "options": {"planner": {"sigma_schedule": "recent", "solver": "jor", "horizon": 2}},
    "entropy": {"planner": {"order": 3, "horizon": 2, "name": "entropy"}},
    "multicircumcenter": {"planner": {"name": "multicircumcenter"}},
    "incenter": {"planner": {"name": "incenter"}, "steps": None},
    "stationary": {"planner": {"name": "stationary"}},
    "lawnmower": {
        "planner": {"bands": 1, "lane_spacing": 3, "lane_direction": 10, "name": "lawnmower"}
    },
    "lanes": {"planner": {"time_budget": 50, "name": "lawnmower"}},
    "greedy": {"planner": {"name": "greedy_entropy"}},
    "disks": {"planner": {"alpha": 2, "max_variance": 1, "name": "disk_cover"}},
    "zones": {
        "planner": {
            "zones": [{"max_variance": 1, **ZONE}],
            "max_variance": 2,
            "name": "certified_cover",
        }
    },
    "weights": {"region": FLOOR["region"] | {"weights": [{"weight": 3, **ZONE}]}},
    "prior_samples": {"prior_samples": {"points": [[1, 1, 0, 2]]}},
    "auto": {"model": "auto"},
    "bayesian": {
        "model": FLOOR["model"]
        | {
            "prior": {},
            "mean": {"basis": ["constant", {"period": 5, "sin": "x"}]},
            "time": {"range": 4, "length_scale": 3, "kernel": "tapered_exponential"},
        }
    },
}
# As the first release computes them.
RELEASED = {
    "plain": 2112399714,
    "options": 848812002,
    "entropy": 3182091273,
    "multicircumcenter": 2230987616,
    "incenter": 2482739941,
    "stationary": 4105912313,
    "lawnmower": 399517731,
    "lanes": 3776233033,
    "greedy": 4156789385,
    "disks": 4058760469,
    "zones": 1646573270,
    "weights": 4053636632,
    "prior_samples": 1811723579,
    "auto": 1496894370,
    "bayesian": 2511311547,
}


@pytest.mark.parametrize("name", CHANGES)
def test_a_mission_keeps_its_released_fingerprint(name):
    file = MissionFile(FLOOR | CHANGES[name])
    assert file.fingerprint == RELEASED[name]
    assert MissionFile(yaml.safe_load(file.as_yaml())).fingerprint == RELEASED[name]


@pytest.mark.parametrize(
    ("folder", "fingerprints"),
    [
        ("field_run_format_1", (3802530898, 1025493891)),
        ("journals_format_1", (1241947124, 1241947124)),
        ("plan_format_1", (93744945, 93744945)),
        ("run_format_1", (3817150151, 3817150151)),
        ("timed_run_format_1", (4070822440, 4070822440)),
    ],
)
def test_a_stored_mission_keeps_its_fingerprints(folder, fingerprints):
    file = MissionFile(ROOT / "test/stored" / folder / "mission.yaml")
    assert file.journal_fingerprints == fingerprints


def test_a_later_key_counts_only_where_it_differs_from_its_default():
    class LaterRobots(RobotsSection):
        return_home: bool = False

    class LaterDocument(MissionDocument):
        robots: LaterRobots
        pace: float = 1.0

    def fingerprint(keys):
        return fingerprint_of(choose(LaterDocument.model_validate(keys)).document, 0.0, None)

    assert fingerprint(FLOOR) == fingerprint(FLOOR | {"pace": 1}) == RELEASED["plain"]
    assert fingerprint(FLOOR | {"pace": 2}) != RELEASED["plain"]
    homing = FLOOR["robots"] | {"return_home": True}
    assert fingerprint(FLOOR | {"robots": homing}) != RELEASED["plain"]


@pytest.mark.parametrize("name", ["plain", "entropy", "incenter", "greedy", "bayesian"])
def test_choosing_leaves_the_checked_document_as_it_is(name):
    checked = MissionDocument.model_validate(FLOOR | CHANGES[name])
    before = checked.model_dump()
    assert choose(checked).document.model_dump() != before
    assert checked.model_dump() == before
