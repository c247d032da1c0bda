"""Finds the class of the kernel or the planner that a key names."""

from collections.abc import Callable
from typing import TypeVar

from sampling_planner.errors import InputError
from sampling_planner.options import BadKey
from sampling_planner.plugins import Registry

Part = TypeVar("Part")
# Says what is wrong with how a class is written, as the end of a sentence, or None if nothing is.
FlawFinder = Callable[[type[Part]], str | None]


def load_part(
    registry: Registry[Part], name: str, key: str, flaw_of: FlawFinder[Part]
) -> type[Part]:
    """For a name that the registry has. Raises BadKey at `key` if its class cannot be used."""
    try:
        part = registry[name]
        check_part(name, part, flaw_of)
    except InputError as error:
        raise BadKey(key, str(error)) from None
    return part


def check_part(name: str, part: type[Part], flaw_of: FlawFinder[Part]) -> None:
    """Raises InputError if the class lacks a method, or has a flaw."""
    missing = sorted(getattr(part, "__abstractmethods__", ()))
    flaw = f"lacks the method {' and '.join(missing)}. Add it." if missing else flaw_of(part)
    if flaw:
        raise InputError(f"the plug-in '{name}' {flaw}")
