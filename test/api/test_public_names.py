import ast
import inspect
import subprocess
import sys
from functools import cached_property
from pathlib import Path

import pytest

import sampling_planner as sp

RELEASED = (
    "ComparisonResult FitResult InputError MissionCheck RunError RunResult "
    "check command compare fit init map plan record report run"
)


def public_members(cls):
    """Its methods and properties that are ours, and not those of pydantic or Python."""
    kinds = (property, cached_property, classmethod, staticmethod)
    for base in cls.__mro__:
        if base.__module__.startswith("sampling_planner"):
            for name, member in vars(base).items():
                if name[0] != "_" and (inspect.isfunction(member) or isinstance(member, kinds)):
                    yield name


@pytest.mark.parametrize("name", sp.__all__)
def test_every_public_name_is_listed_and_documented(name):
    public = getattr(sp, name)
    assert name in dir(sp)
    assert public.__name__ == name
    assert public.__doc__ and not public.__doc__.startswith(f"{name}(")
    if inspect.isclass(public):
        for member in public_members(public):
            versions = [vars(base)[member] for base in public.__mro__ if member in vars(base)]
            assert any(version.__doc__ for version in versions), member


def test_editors_see_the_same_names():
    package = Path(sp.__file__)
    statements = ast.walk(ast.parse(package.read_text()))
    imports = [node for node in statements if isinstance(node, ast.ImportFrom)]
    ours = [node for node in imports if node.module.startswith("sampling_planner")]
    assert sorted(alias.name for node in ours for alias in node.names) == sorted(sp.__all__)
    assert package.with_name("py.typed").exists()
    assert not hasattr(sp, "simulation_result")


def test_the_released_names_stay():
    assert set(RELEASED.split()) <= set(sp.__all__)
    assert all(inspect.isfunction(getattr(sp, name)) for name in RELEASED.split() if name.islower())


def test_importing_the_package_loads_no_library():
    program = "import sys, sampling_planner as sp; dir(sp); print('numpy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "False\n"
