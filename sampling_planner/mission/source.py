"""The first stage: a mission's keys, from a file or from a dict."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from sampling_planner.errors import InputError
from sampling_planner.io.readers.yaml_file import apply_override, read_yaml

MissionLike = str | os.PathLike[str] | Mapping[str, Any]
"""The path of a mission file, or a dict of its keys."""

# What messages call a dict. As a path, it makes file names count from the working directory.
DICT_NAME = Path("mission")


@dataclass(frozen=True)
class Source:
    """A mission's keys as they were given, in plain dicts, lists, numbers and strings."""

    keys: dict[str, Any]
    path: Path  # of the file, or `DICT_NAME`
    is_file: bool


def read_source(mission: MissionLike, overrides: Iterable[str] = ()) -> Source:
    """Reads the keys, and applies each override of the form `key.path=VALUE`."""
    overrides = as_overrides(overrides)
    if isinstance(mission, str | os.PathLike):
        return Source(read_yaml(Path(mission), overrides), Path(mission), is_file=True)
    if not isinstance(mission, Mapping):
        raise InputError(
            f"{DICT_NAME}: is of the type {type(mission).__name__}. Give the path of a mission "
            "file, or a dict of its keys."
        )
    try:
        keys = plain(mission)
    except RecursionError:
        raise InputError(f"{DICT_NAME}: holds itself. Give each key a value of its own.") from None
    for override in overrides:
        apply_override(keys, override)
    return Source(keys, DICT_NAME, is_file=False)


def as_overrides(overrides: Iterable[str]) -> list[str]:
    """As a list. Raises InputError for a bare string, which would be taken letter by letter."""
    if isinstance(overrides, str):
        raise InputError(f"overrides: should be a list, such as [{overrides!r}].")
    if isinstance(overrides, Mapping) or not isinstance(overrides, Iterable):
        raise InputError("overrides: should be a list of texts, such as ['steps=10'].")
    return list(overrides)


def plain(value: Any) -> Any:
    """A deep copy as YAML would give it: arrays and tuples become lists, and paths strings."""
    if isinstance(value, np.ndarray):
        return plain(value.tolist())
    if isinstance(value, np.floating):
        return float(value)
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, Mapping):
        return {plain(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain(item) for item in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if hasattr(value, "to_dict") and hasattr(value, "predict"):  # a Model, from a higher layer
        return value.to_dict()
    return value


def beside(path: Path, name: str) -> Path:
    """Where the file lies that the mission at `path` names."""
    return path.parent / Path(name).expanduser()
