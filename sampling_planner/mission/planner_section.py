"""A mission's `planner:` block, whose keys are the options of the planner that it names."""

import inspect
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any

from pydantic import ConfigDict, ValidationError, create_model

from sampling_planner.mission.parts import load_part
from sampling_planner.model.needs import Need
from sampling_planner.options import (
    BadKey,
    Section,
    defaults_of,
    suggest,
    unknown_key,
    with_values,
)
from sampling_planner.planners.interface import Planner
from sampling_planner.planners.registry import BUILT_IN, DEFAULT_PLANNER, PLANNERS
from sampling_planner.plugins import describe_exception


class PlannerSection(Section):
    """The name, and beside it the checked options.

    Options of other planners are allowed, so that one mission can serve several.
    """

    model_config = ConfigDict(extra="allow")

    name: str = DEFAULT_PLANNER

    @classmethod
    def of(cls, planner: Planner) -> "PlannerSection":
        """The block that names this planner, with all its options and no others."""
        return cls.model_construct(None, name=planner.name, **with_values(dict(planner.options)))

    @property
    def options(self) -> dict[str, Any]:
        """All keys but the name."""
        return self.model_extra or {}

    @property
    def foreign_keys(self) -> list[str]:
        """The options that only other planners use."""
        own = _kind(self.name, self.options).Options.model_fields
        return [key for key in self.options if key not in own]

    def planner(self) -> Planner:
        """The planner that it names, with its own options."""
        kind = _kind(self.name, self.options)
        own = {key: self.options[key] for key in self.options if key in kind.Options.model_fields}
        planner = kind(self.name, kind.Options.model_construct(**own))
        if not hasattr(planner, "options"):
            problem = f"the planner '{self.name}' should call super().__init__(name, options)."
            raise BadKey("planner.name", problem)
        return planner

    def with_waypoints(self, name: str) -> "PlannerSection":
        """Naming this file of waypoints, as its last key, which is where stored plans have it."""
        others = {key: value for key, value in self.options.items() if key != "waypoints"}
        return self.model_construct(None, name=self.name, **others, waypoints=name)

    def key_defaults(self) -> dict[str, Any]:
        return super().key_defaults() | defaults_of(_kind(self.name, self.options).Options)

    @classmethod
    def _known_keys(cls, given: dict[str, Any]) -> dict[str, Any]:
        options = with_values(given)
        name = options.pop("name", DEFAULT_PLANNER)
        if not isinstance(name, str):
            return {"name": name}  # for the field's own complaint
        kind = _kind(name, options)
        own_keys = kind.Options.model_fields
        foreign = {
            key: _checked_foreign(key, value, kind)
            for key, value in given.items()
            if key != "name" and key not in own_keys
        }
        own = kind.Options.model_validate({k: v for k, v in options.items() if k in own_keys})
        return with_values({"name": name, **dict(own), **foreign})


@contextmanager
def blaming(planner: Planner) -> Iterator[None]:
    """Turns an exception from another package's planner into a BadKey that names it."""
    try:
        yield
    except Exception as error:
        if planner.name in BUILT_IN or isinstance(error, BadKey):
            raise
        problem = f"the planner '{planner.name}' raised {describe_exception(error)}."
        raise BadKey("planner.name", problem) from error


def _kind(name: str, options: dict[str, Any]) -> type[Planner]:
    if name not in PLANNERS:
        raise BadKey("name", f"'{name}' is not known. {suggest(name, list(PLANNERS))}")
    return load_part(PLANNERS, name, "name", planner_flaw).variant_for(options)


def planner_flaw(kind: type[Planner]) -> str | None:
    """What is wrong with how a planner's class is written, as the end of a sentence."""
    if not (isinstance(kind.Options, type) and issubclass(kind.Options, Section)):
        return "has a class Options that does not derive from sampling_planner.Options."
    if isinstance(kind.needs, Need):
        return f"has needs that are no tuple. Write needs = ({kind.needs},)."
    try:
        inspect.signature(kind).bind("name", "options")
    except TypeError:
        return (
            "has an __init__ that does not take the name and the options. Pass both on with "
            "super().__init__(name, options)."
        )
    if "name" in kind.Options.model_fields:
        return "has an option called name, and that key names the planner. Rename it."
    return None


def _checked_foreign(key: str, value: Any, own: type[Planner]) -> Any:
    """The value, if any planner that has this option accepts it."""
    refusals = []
    for kind in _usable_planners():
        if key in kind.Options.model_fields:
            if value is None:
                return None
            try:
                return getattr(_one_option(kind.Options, key).model_validate({key: value}), key)
            except ValidationError as refusal:
                refusals.append(refusal)
    if refusals:
        raise refusals[0]
    known = [option for kind in (own, *_usable_planners()) for option in kind.Options.model_fields]
    raise unknown_key(key, list(dict.fromkeys(["name", *known])))


def _usable_planners() -> Iterator[type[Planner]]:
    """Ours come first, so that other packages are imported only for an option that ours lack."""
    yield from BUILT_IN.values()
    for name in PLANNERS:
        if name not in BUILT_IN:
            with suppress(BadKey):  # a broken plug-in harms only the missions that name it
                yield _kind(name, {})


@cache
def _one_option(options: type[Section], key: str) -> type[Section]:
    """A section with only this one of the options, since the others may be required."""
    field = options.model_fields[key]
    fields: dict[str, Any] = {key: (field.annotation, field)}
    return create_model(options.__name__, __base__=Section, **fields)
