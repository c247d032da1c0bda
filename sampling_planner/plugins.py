"""Finds kernels, planners, vehicles and sensors by name, ours and those of other packages."""

import traceback
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Generic, TypeVar

from sampling_planner.errors import InputError

if TYPE_CHECKING:
    from importlib.metadata import EntryPoint

Part = TypeVar("Part")


class Registry(Mapping[str, type[Part]], Generic[Part]):
    """The subclasses of `base` by name: built in, registered, or in an entry point group.

    Another package is imported only when a mission names it, so a broken one harms no other.
    """

    def __init__(self, group: str, base: type, built_in: Mapping[str, type[Part]]) -> None:
        self.group = group
        self.base = base
        self._built_in = dict(built_in)
        self._registered: dict[str, type[Part]] = {}
        self._loaded: dict[str, type[Part]] = {}

    def register(self, name: str, part: type[Part]) -> None:
        """Makes it known in this process alone."""
        if name in self._built_in or name in self._entry_points:
            raise InputError(f"'{name}' is taken in {self.group}. Choose another name.")
        self._registered[name] = part

    def is_built_in(self, name: str) -> bool:
        """Whether it is one of ours."""
        return name in self._built_in

    def is_local(self, name: str) -> bool:
        """Whether other processes would not find it."""
        return name in self._registered

    def name_of(self, part: type) -> str:
        """The name by which it was found, or else that of the class."""
        found = self._built_in | self._registered | self._loaded
        return next((name for name in found if found[name] is part), part.__name__)

    def __getitem__(self, name: str) -> type[Part]:
        for known in (self._built_in, self._registered, self._loaded):
            if name in known:
                return known[name]
        self._loaded[name] = self._load(name)
        return self._loaded[name]

    def __contains__(self, name: object) -> bool:
        return name in self._built_in or name in self._registered or name in self._entry_points

    def __iter__(self) -> Iterator[str]:
        return iter(dict.fromkeys([*self._built_in, *self._registered, *self._entry_points]))

    def __len__(self) -> int:
        return sum(1 for _ in self)

    @cached_property
    def _entry_points(self) -> dict[str, list["EntryPoint"]]:
        """A built-in name is found without these, since they take a look at every package."""
        from importlib.metadata import entry_points

        found: dict[str, list[EntryPoint]] = {}
        for point in entry_points(group=self.group):
            found.setdefault(point.name, []).append(point)
        return found

    def _load(self, name: str) -> type[Part]:
        points = self._entry_points[name]
        targets = sorted({point.value for point in points})
        plug_in = f"the plug-in '{name}' in {self.group}"
        if len(targets) > 1:
            raise InputError(f"{plug_in} is given by {' and '.join(targets)}. Uninstall one.")
        try:
            part: type[Part] = points[0].load()
        except Exception as error:
            raise InputError(
                f"{plug_in} cannot be loaded from {targets[0]}: {type(error).__name__}: {error}"
            ) from error
        if self.base not in getattr(part, "__mro__", ()):
            raise InputError(
                f"{plug_in} should be a {self.base.__name__}, and {targets[0]} is not."
            )
        return part


def describe_exception(error: Exception) -> str:
    """Its type, its text, and the place where it was raised."""
    place = traceback.extract_tb(error.__traceback__)[-1]
    return f"{type(error).__name__}: {error} ({place.filename}, line {place.lineno})"
