import pytest
from support import ROOT, write_mission

import sampling_planner
from sampling_planner import InputError
from sampling_planner.mission.mission_file import MissionFile

LINE = {"model__mean": {"basis": ["constant", "x"]}}
FAIL = {"step": 2, "robot": 1, "action": "fail"}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"robots__max_stp": 1}, r"robots.max_stp: unknown key. Did you mean 'max_step'"),
        ({"stepz": 1}, r"stepz: unknown key. Did you mean 'steps'"),
        ({"steps": None}, r"steps: missing"),
        ({"steps": 2.5}, r"steps: is 2.5, but should be a valid integer"),
        ({"steps": True}, r"steps: is True"),
        ({"format_version": 2}, r"format_version: is 2.*Upgrade"),
        ({"model": 3}, r"model: is 3, but should hold keys"),
        ({"model__variance": -1}, r"model.variance: is -1, but should be greater than 0"),
        ({"model__variance": float("nan")}, r"model.variance: is nan"),
        ({"model__noise_variance": -0.1}, r"model.noise_variance: is -0.1"),
        ({"model__space__kernel": "sperical"}, r"model.space.kernel: .*'spherical'"),
        ({"model__space__range": None}, r"model.space.range: missing"),
        ({"model__space__length_scale": 1}, r"model.space.length_scale: not used"),
        ({"model__mean": {"basis": ["const"]}}, r"model.mean.basis\[1\]: .*'constant'"),
        ({"model__mean": {"basis": ["x", "x"]}}, r"model.mean.basis: .*twice"),
        ({"model__mean": {"basis": [{"period": 1}]}}, r"basis\[1\]: give either sin or cos"),
        ({"model__prior": {"beta": [1]}}, r"prior.beta: has 1 numbers.* 0 basis terms"),
        ({"model__prior": {"nu": 0}}, r"prior.nu: is 0"),
        (LINE | {"model__prior": {"beta_correlation": [[1]]}}, r"2 rows of 2 numbers"),
        (LINE | {"model__prior": {"beta_correlation": [[1, 2], [2, 1]]}}, r"positive definite"),
        ({"planner": {"name": "entropy", "order": 4}}, r"planner.order: is 4.* 2 or 3"),
        ({"planner__name": "average_varience"}, r"planner.name: .*'average_variance'"),
        ({"region__polygon": [[0, 0], [9, 9], [9, 0], [0, 9]]}, r"polygon: crosses .*4.5, 4.5"),
        ({"region__polygon": [[0, 0], [1, 1], [2, 2]]}, r"region.polygon: has no area"),
        ({"region__polygon": [[0, 0], [1, 1], [2]]}, r"polygon\[3\]: .*at least 2 items"),
        ({"region__holes": [[[20, 0], [21, 0], [21, 1]]]}, r"region.holes: .*outside"),
        ({"region__crs": "EPSG:4326"}, r"region.crs: .*degrees"),
        ({"region__crs": "moon"}, r"region.crs: 'moon' is not"),
        ({"robots__positions": [[1, 1], [-1, 1]]}, r"positions: robot 2 .* outside the region"),
        ({"robots__positions": [[1, 1], [1, 1.3]]}, r"robots 1 and 2 start 0.3 apart"),
        ({"robots__positions": None}, r"robots.positions: missing"),
        ({"robots__count": 3}, r"robots.count: is 3, but 4 positions"),
        ({"robots": {"count": 2, "depot": [-5, 0], "max_step": 1}}, r"robots.depot: .*outside"),
        (
            {"robots": {"count": 50, "depot": [1, 1], "max_step": 1, "min_separation": 3}},
            r"robots.count: only \d+ robots fit",
        ),
        ({"static_nodes__radio_range": 5}, r"radio_range: 5 is too short.*Raise it to 6.3,"),
        ({"static_nodes__positions": [[1, 1], [1, 1]]}, r"nodes 1 and 2 are at the same place"),
        ({"static_nodes__positions": [[1, 1], [90, 1]]}, r"nearest to node 2"),
        ({"simulation__field": {"file": "gone.tif"}}, r"field.file: .*gone.tif does not exist"),
        ({"simulation__events": [FAIL | {"robot": 5}]}, r"events\[1\].robot: there is no robot 5"),
        ({"robots__max_step": None}, r"robots.max_step: missing"),
        (
            {"simulation__events": [{"step": 2, "action": "fail"}]},
            r"events\[1\]: 'fail' takes a robot",
        ),
        (
            {"simulation__events": [{"step": 2, "action": "change", "model": {"variance": 1}}]},
            r"events\[1\]: only planners that run on the robots",
        ),
        ({"simulation__events": [FAIL, FAIL]}, r"events\[2\]: robot 1 has two events"),
    ],
)
def test_a_wrong_mission_is_refused_before_anything_is_written(tmp_path, changes, message):
    path = write_mission(tmp_path, **changes)
    with pytest.raises(InputError, match=message) as refusal:
        sampling_planner.run(path, tmp_path / "out")
    assert str(refusal.value).startswith(str(path))
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "holds no keys"),
        (b"steps: 1\nsteps: 2\n", "line 2: the key 'steps' is given twice"),
        (b"robots:\n\tcount: 1\n", "line 2: .*not tabs"),
        (b"steps: [1\n", "line 2"),
        (
            b"a: &a [1, 1]\n"
            + b"".join(b"%c: &%c [*%c, *%c]\n" % (n, n, n - 1, n - 1) for n in range(98, 123)),
            "more than 500,000",
        ),
        (b"#" * 3_000_000, "the limit for such a file is 2 MB"),
        (b"\x00\x01", "not YAML"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_broken_yaml_is_refused(tmp_path, content, message):
    (tmp_path / "m.yaml").write_bytes(content)
    with pytest.raises(InputError, match=message):
        MissionFile(tmp_path / "m.yaml")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_a_mission_saved_on_windows_reads_the_same(tmp_path, encoding):
    original = ROOT / "config/default.yaml"
    (tmp_path / "m.yaml").write_bytes(
        f"# °C\n{original.read_text()}".replace("\n", "\r\n").encode(encoding)
    )
    assert MissionFile(tmp_path / "m.yaml").as_yaml() == MissionFile(original).as_yaml()


def test_overrides_are_yaml_and_may_add_or_remove_keys(tmp_path):
    overrides = ["model.noise_variance=1e-3", "steps=010", "planner.consensus=average"]
    overrides += ["static_nodes.positions=null", "static_nodes.count=2"]
    document = MissionFile(write_mission(tmp_path), overrides).document
    assert (document.model.noise_variance, document.steps) == (0.001, 10)
    assert (document.planner.options["consensus"], len(document.static_nodes.positions)) == (
        "average",
        2,
    )


@pytest.mark.parametrize("override", ["steps", "steps.more=1", "steps=[1"])
def test_a_malformed_override_is_refused(tmp_path, override):
    with pytest.raises(InputError, match="--set steps"):
        MissionFile(write_mission(tmp_path), [override])


@pytest.mark.parametrize("example", sorted((ROOT / "config").glob("*.yaml")), ids=lambda p: p.stem)
def test_the_mission_as_run_reads_back_from_anywhere(tmp_path, example):
    (tmp_path / "m.yaml").write_text(text := MissionFile(example).as_yaml())
    assert MissionFile(tmp_path / "m.yaml").as_yaml() == text
    assert "format_version: 1" in text
    assert sampling_planner.check(tmp_path / "m.yaml").warnings == []


def test_winding_and_closing_do_not_matter(tmp_path):
    ring = [[0, 0], [0, 7], [6, 8], [11, 5], [10, 0], [0, 0]]
    turned = MissionFile(write_mission(tmp_path, region__polygon=ring)).mission.survey.region
    plain = MissionFile(write_mission(tmp_path)).mission.survey.region
    assert sorted(turned.edges.tolist()) == sorted(plain.edges.tolist())


def test_the_needed_radio_range_is_accepted(tmp_path):
    needed = sampling_planner.check(write_mission(tmp_path)).needed_radio_range
    assert needed == pytest.approx(26**0.5 + 1.2)  # from node 3 to the corner (0, 7), and a step
    assert sampling_planner.check(write_mission(tmp_path, static_nodes__radio_range=needed))


def test_another_planners_option_is_ignored_aloud(tmp_path):
    (warning,) = sampling_planner.check(write_mission(tmp_path, planner__order=3)).warnings
    assert "planner.order: average_variance has no use for it" in warning


def test_an_option_for_the_other_kind_of_mission_is_ignored_aloud(tmp_path):
    (warning,) = sampling_planner.check(write_mission(tmp_path, planner__quick=True)).warnings
    assert "planner.quick: is for missions with a duration" in warning
    timed = {"steps": None, "duration": 60, "planner__quick": True, "planner__horizon": 3}
    (warning,) = sampling_planner.check(write_mission(tmp_path, **timed)).warnings
    assert "planner.horizon: is for missions with steps" in warning
    timed = {"steps": None, "duration": 60, "step_duration": 30}
    (warning,) = sampling_planner.check(write_mission(tmp_path, **timed)).warnings
    assert "step_duration: average_variance has no use for it" in warning


def test_entropy_is_advised_against_where_its_series_is_poor(tmp_path):
    long_range = {"kernel": "gaussian", "length_scale": 6}
    mission = write_mission(tmp_path, planner__name="entropy", model__space=long_range)
    (warning,) = sampling_planner.check(mission).warnings
    assert "series is poor" in warning
