"""Installed packages that are broken, or that clash."""

import pytest
from support import mission_keys

import sampling_planner
from sampling_planner import InputError


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Lays a package out as pip leaves it."""
    monkeypatch.syspath_prepend(tmp_path)

    def lay_out(package, source, group, name):
        (tmp_path / f"{package}.py").write_text(source)
        records = tmp_path / f"{package}-1.0.dist-info"
        records.mkdir()
        (records / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {package}\nVersion: 1.0\n")
        (records / "entry_points.txt").write_text(
            f"[sampling_planner.{group}]\n{name} = {package}:Part\n"
        )

    return lay_out


def check(**changes):
    return sampling_planner.check(mission_keys(**changes))


def test_a_broken_plug_in_harms_only_the_missions_that_name_it(install):
    install("broken_planner", "import no_such_module", "planners", "broken")
    install("broken_kernel", "Part = 3", "kernels", "broken")
    with pytest.raises(InputError, match=r"planner\.name: the plug-in 'broken' .*no_such_module"):
        check(planner={"name": "broken"})
    with pytest.raises(InputError, match=r"space\.kernel: the plug-in 'broken' .* a Covariance"):
        check(model__space={"kernel": "broken"})
    with pytest.raises(InputError, match=r"planner\.horizn: unknown key\. Did you mean 'horizon'"):
        check(planner__horizn=1)
    assert check().warnings == []


def test_two_packages_cannot_share_a_name(install):
    install("first_package", "", "planners", "twin")
    install("second_package", "", "planners", "twin")
    with pytest.raises(InputError, match=r"first_package:Part and second_package:Part\. Unin"):
        check(planner={"name": "twin"})


def test_a_package_cannot_replace_one_of_ours(install):
    install("usurper", "raise SystemExit", "planners", "stationary")
    assert "stations start" in check(planner={"name": "stationary"}).description
