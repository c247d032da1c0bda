"""The third stage: checks keys against the schema, with messages that name key and remedy."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from sampling_planner.errors import InputError
from sampling_planner.mission.schema import FORMAT_VERSION
from sampling_planner.options import BadKey, Section, suggest

MAX_PROBLEMS = 8  # in one message
MAX_SHOWN_CHARACTERS = 60  # of a wrong value

Kind = TypeVar("Kind", bound=Section)
# In the place of an error, pydantic also names the branch of a union that it tried.
_UNION_BRANCH = re.compile("<|(str|int)$")


def check_version(keys: dict[str, Any], path: Path) -> None:
    """Raises InputError for keys that were written for a later release."""
    if keys.get("format_version") not in (None, FORMAT_VERSION, str(FORMAT_VERSION)):
        raise InputError(
            f"{path}: format_version: is {keys['format_version']!r}, but this release reads "
            f"{FORMAT_VERSION}. Upgrade sampling_planner."
        )


def validate_section(kind: type[Kind], keys: Any, path: Path, prefix: str = "") -> Kind:
    """Raises InputError with a line for each fault. `prefix` is the section's own key."""
    try:
        return kind.model_validate(keys)
    except ValidationError as error:
        lines = [
            f"{path}: {_key(detail, prefix)}: {_problem(detail)}"
            for detail in error.errors()[:MAX_PROBLEMS]
        ]
        raise InputError("\n".join(lines)) from None


def places_in_degrees(holder: Any, key: str) -> Iterator[tuple[Any, Any, str]]:
    """Each {lat, lon} at any depth, as its container, its index there, and its key."""
    if isinstance(holder, dict):
        names = {index: f"{key}.{index}".lstrip(".") for index in holder}
    elif isinstance(holder, list):
        names = {index: f"{key}[{index + 1}]" for index in range(len(holder))}
    else:
        return
    for index, name in names.items():
        item = holder[index]
        if isinstance(item, dict) and ("lat" in item or "lon" in item):
            yield holder, index, name
        else:
            yield from places_in_degrees(item, name)


def _key(detail: ErrorDetails, prefix: str) -> str:
    parts = [part for part in detail["loc"] if not _UNION_BRANCH.match(str(part))]
    cause = detail.get("ctx", {}).get("error")
    if isinstance(cause, BadKey):
        parts.append(cause.key)
    # Items count from 1, as robots and nodes do.
    steps = [f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in parts]
    return "".join([prefix, *steps]).lstrip(".")


def _problem(detail: ErrorDetails) -> str:
    context = detail.get("ctx", {})
    kind = detail["type"]
    given = detail["input"]
    if context.get("error") is not None:
        return str(context["error"])
    if kind == "missing":
        return "missing. Add this key."
    shown = _shortened(repr(given))
    words = re.findall(r"'(\w+)'", context["expected"]) if kind == "literal_error" else []
    if words:
        return f"{shown} is not known. {suggest(given, words)}"
    if kind in ("int_type", "float_type") and isinstance(given, str):
        return f"is the text {shown}. Write a number, with no quotes, unit or comma."
    if kind == "model_type":
        return f"is {shown}, but should hold keys and their values."
    if kind == "too_short":
        return f"is {shown}, but should have at least {context['min_length']} items."
    if kind == "too_long":
        return f"is {shown}, but should have at most {context['max_length']} items."
    return f"is {shown}, but {detail['msg'].removeprefix('Input ')}."


def _shortened(text: str) -> str:
    dots = " ..."
    if len(text) < MAX_SHOWN_CHARACTERS:
        return text
    return text[: MAX_SHOWN_CHARACTERS - len(dots)] + dots
