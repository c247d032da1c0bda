"""Turns the schema's complaints into messages that name the key and the remedy."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from sampling_planner.errors import InputError
from sampling_planner.mission.schema import FORMAT_VERSION
from sampling_planner.options import BadKey, Section, suggest

MAX_PROBLEMS = 8
Kind = TypeVar("Kind", bound=Section)


def check_version(keys: dict[str, Any], path: Path) -> None:
    if keys.get("format_version") not in (None, FORMAT_VERSION, str(FORMAT_VERSION)):
        raise InputError(
            f"{path}: format_version: is {keys['format_version']!r}, but this release reads "
            f"{FORMAT_VERSION}. Upgrade sampling_planner."
        )


def validate_section(kind: type[Kind], keys: Any, path: Path, prefix: str = "") -> Kind:
    try:
        return kind.model_validate(keys)
    except ValidationError as error:
        problems = [f"{path}: {_describe(d, prefix)}" for d in error.errors()[:MAX_PROBLEMS]]
        raise InputError("\n".join(problems)) from None


def places_in_degrees(holder: Any, key: str) -> Iterator[tuple[Any, Any, str]]:
    """Each {lat, lon} at any depth, as its container, its index there, and its key."""
    if isinstance(holder, dict | list):
        for index in holder if isinstance(holder, dict) else range(len(holder)):
            name = (
                f"{key}.{index}".lstrip(".") if isinstance(holder, dict) else f"{key}[{index + 1}]"
            )
            if isinstance(holder[index], dict) and {"lat", "lon"} & holder[index].keys():
                yield holder, index, name
            else:
                yield from places_in_degrees(holder[index], name)


def _describe(detail: ErrorDetails, prefix: str) -> str:
    context, given, kind = detail.get("ctx", {}), detail["input"], detail["type"]
    place = [prefix, *(p for p in detail["loc"] if not re.match("<|(str|int)$", str(p)))]
    if isinstance(cause := context.get("error"), BadKey):
        place.append(cause.key)
    # Items count from 1, as robots and nodes do.
    key = "".join(f"[{p + 1}]" if isinstance(p, int) else f".{p}" for p in place).lstrip(".")
    if cause is not None:
        return f"{key}: {cause}"
    if kind == "missing":
        return f"{key}: missing. Add this key."
    shown = repr(given) if len(repr(given)) < 60 else f"{repr(given)[:56]} ..."
    if kind == "literal_error" and (choices := re.findall(r"'(\w+)'", context["expected"])):
        return f"{key}: {shown} is not known. {suggest(given, choices)}"
    if kind in ("int_type", "float_type") and isinstance(given, str):
        return f"{key}: is the text {shown}. Write a number, with no quotes, unit or comma."
    if kind == "model_type":
        return f"{key}: is {shown}, but should hold keys and their values."
    if kind in ("too_short", "too_long"):
        bound = context.get("min_length") or context["max_length"]
        side = "least" if kind == "too_short" else "most"
        return f"{key}: is {shown}, but should have at {side} {bound} items."
    return f"{key}: is {shown}, but {detail['msg'].removeprefix('Input ')}."
