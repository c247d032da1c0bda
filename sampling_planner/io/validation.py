"""Turns the schema's complaints into messages that name the key and the remedy."""

import re
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from sampling_planner.errors import InputError
from sampling_planner.io.schema import FORMAT_VERSION, BadKey, MissionDocument, suggest

MOST_PROBLEMS = 8


def validate(keys: dict[str, Any], path: Path) -> MissionDocument:
    if keys.get("format_version") not in (None, FORMAT_VERSION):
        raise InputError(
            f"{path}: format_version: is {keys['format_version']!r}, but this release reads "
            f"{FORMAT_VERSION}. Upgrade sampling_planner."
        )
    try:
        return MissionDocument.model_validate(keys)
    except ValidationError as error:
        problems = [f"{path}: {_describe(detail)}" for detail in error.errors()[:MOST_PROBLEMS]]
        raise InputError("\n".join(problems)) from None


def _describe(detail: ErrorDetails) -> str:
    context, given, kind = detail.get("ctx", {}), detail["input"], detail["type"]
    place = [part for part in detail["loc"] if not str(part).startswith("<")]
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
