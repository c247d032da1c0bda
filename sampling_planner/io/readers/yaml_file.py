"""YAML as users mean it, and `--set` overrides."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import yaml

from sampling_planner.errors import InputError
from sampling_planner.io.text import read_text

MAX_MEGABYTES = 2
# Aliases let a few lines stand for billions of values, so the size of the file is not enough.
MAX_VALUES = 500_000

_INTEGER_TAG = "tag:yaml.org,2002:int"
_FLOAT_TAG = "tag:yaml.org,2002:float"
_INTEGER = re.compile(r"[-+]?\d+(_\d+)*$")
_FLOAT = re.compile(r"([-+]?(\d+(_\d+)*\.?\d*|\.\d+)([eE][-+]?\d+)?|[-+]?\.inf|\.nan)$")
_STARTS_OF_NUMBERS = list("-+.0123456789")


class _Loader(yaml.SafeLoader):
    """Reads numbers as YAML 1.2 does (1e-3 is one, 010 is ten), and refuses repeated keys."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> Any:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:
                    raise yaml.MarkedYAMLError(
                        problem=f"the key '{key.value}' is given twice", problem_mark=key.start_mark
                    )
                seen.add(key.value)
        return super().construct_mapping(node, deep)


# Of YAML 1.1's guesses at a plain value's type, those for dates and numbers are left out.
_Loader.yaml_implicit_resolvers = {
    first: [(tag, pattern) for tag, pattern in rules if tag.endswith(("bool", "null", "merge"))]
    for first, rules in yaml.SafeLoader.yaml_implicit_resolvers.items()
}
_Loader.add_implicit_resolver(_INTEGER_TAG, _INTEGER, _STARTS_OF_NUMBERS)
_Loader.add_implicit_resolver(_FLOAT_TAG, _FLOAT, _STARTS_OF_NUMBERS)
_Loader.add_constructor(_INTEGER_TAG, lambda _, node: int(node.value))


def _check_size(value: Any, budget: int = MAX_VALUES) -> int:
    """Raises ValueError if it holds more values than the budget, and returns what is left."""
    if not isinstance(value, dict | list):
        return budget
    for child in value.values() if isinstance(value, dict) else value:
        budget = _check_size(child, budget - 1)
        if budget < 0:
            raise ValueError(f"it holds more than {MAX_VALUES:,} values")
    return budget


def _parse(text: str, source: Path | str) -> Any:
    """`source` is what messages call the text."""
    try:
        # Text pasted from a web page brings no-break spaces.
        document = yaml.load(text.replace("\N{NO-BREAK SPACE}", " "), _Loader)
        _check_size(document)
        return document
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        line = f", line {mark.line + 1}" if mark else ""
        remedy = "Indent with spaces, not tabs." if "\\t" in str(error) else "Correct the YAML."
        raise InputError(f"{source}{line}: {error.problem}. {remedy}") from None
    except (yaml.YAMLError, ValueError, RecursionError) as error:
        raise InputError(f"{source}: not YAML text: {str(error).splitlines()[0]}") from None


def read_yaml(path: Path, overrides: Iterable[str] = ()) -> dict[str, Any]:
    """The file's mapping, with each override of the form `key.path=VALUE` applied."""
    document = _parse(read_text(path, MAX_MEGABYTES), path)
    if not isinstance(document, dict):
        raise InputError(f"{path}: holds no keys. A mission starts with a line such as 'region:'.")
    for override in overrides:
        apply_override(document, override)
    return document


def apply_override(document: dict[str, Any], override: str) -> None:
    """Changes the document by one `key.path=VALUE`."""
    key_path, equals, text = override.partition("=")
    keys = key_path.strip().split(".")
    if not equals or not all(keys):
        raise InputError(f"--set {override}: write it as key.path=VALUE, such as steps=10.")
    section = document
    for depth, key in enumerate(keys[:-1], start=1):
        if section.get(key) is None:
            section[key] = {}
        if not isinstance(section[key], dict):
            whole = ".".join(keys[:depth])
            raise InputError(f"--set {override}: {whole} has no keys. Set all of {whole} instead.")
        # A copy, since a YAML alias may share the section with another key.
        section[key] = dict(section[key])
        section = section[key]
    section[keys[-1]] = _parse(text, f"--set {override}")
