"""A mission's block for a kernel, whose keys are the fields of the kernel that it names."""

import dataclasses
import re
import typing
from functools import cache
from typing import Annotated, Any

from pydantic import ConfigDict, Field, PydanticUserError, create_model, model_validator

from sampling_planner.mission.parts import load_part
from sampling_planner.model.covariance.base import Covariance
from sampling_planner.model.covariance.flaws import flaw_of
from sampling_planner.model.covariance.kernels import KERNELS
from sampling_planner.model.covariance.radial import Kernel
from sampling_planner.options import (
    BadKey,
    Flag,
    Number,
    Positive,
    Section,
    defaults_of,
    suggest,
    unknown_key,
    with_values,
)
from sampling_planner.plugins import describe_exception

# The keys of our own kernels. Given to a kernel that takes another, they are no misspelling.
USUAL_LENGTHS = ("length_scale", "range")
# As strict as the rest of a mission: no text for a number, and no NaN.
_STRICT: dict[Any, Any] = {float: Number, int: Annotated[int, Field(strict=True)], bool: Flag}


class KernelSection(Section):
    """The kernel's name, and beside it all its parameters, checked and with their defaults."""

    model_config = ConfigDict(extra="allow")

    kernel: str

    @property
    def parameters(self) -> dict[str, Any]:
        """All keys but the kernel's name."""
        return dict(self.model_extra or {})

    def build(self) -> Covariance:
        """The kernel that it describes."""
        return KERNELS[self.kernel](**self.parameters)

    def key_defaults(self) -> dict[str, Any]:
        return defaults_of(_parameter_section(KERNELS[self.kernel]))

    @classmethod
    def _known_keys(cls, given: dict[str, Any]) -> dict[str, Any]:
        name = given.get("kernel")
        if not isinstance(name, str):
            return with_values({"kernel": name})  # for the field's own complaint
        kind = _kind(name)
        section = _parameter_section(kind)
        for key in given:
            if key not in ("kernel", *USUAL_LENGTHS, *section.model_fields):
                raise unknown_key(key, ["kernel", *section.model_fields])
        parameters = with_values({key: given[key] for key in given if key != "kernel"})
        _check_all_are_taken(name, section, parameters)
        parameters = with_values(dict(section.model_validate(parameters)))
        try:
            built = kind(**parameters)
        except ValueError as error:
            raise _refusal(name, error, parameters) from None
        except Exception as error:
            problem = f"the kernel '{name}' raised {describe_exception(error)}."
            raise BadKey("kernel", problem) from error
        flaw = None if KERNELS.is_built_in(name) else flaw_of(built)
        if flaw:
            raise BadKey("kernel", f"the kernel '{name}' {flaw}")
        return {"kernel": name, **parameters}


class TimeKernelSection(KernelSection):
    """A kernel in time, which can depend on nothing but the lag."""

    def build(self) -> Kernel:
        return typing.cast(Kernel, super().build())

    @model_validator(mode="after")
    def _is_radial(self) -> "TimeKernelSection":
        if not issubclass(KERNELS[self.kernel], Kernel):
            raise BadKey(
                "kernel",
                f"{self.kernel} is a covariance in space, and no function of the lag. Choose a "
                "kernel such as exponential.",
            )
        return self


def _kind(name: str) -> type[Covariance]:
    if name not in KERNELS:
        raise BadKey("kernel", f"unknown kernel. {suggest(name, list(KERNELS))}")
    return load_part(KERNELS, name, "kernel", kernel_flaw)


def kernel_flaw(kind: type[Covariance]) -> str | None:
    """What is wrong with how a kernel's class is written, as the end of a sentence."""
    # Its own, since a subclass that only inherits the decorator would lose its new parameters.
    decorator = vars(kind).get("__dataclass_params__")
    if decorator is None or not decorator.frozen:
        return "is no frozen dataclass. Put @dataclass(frozen=True) above it."
    if "kernel" in (field.name for field in dataclasses.fields(kind)):
        return "has a parameter called kernel, and that key names the kernel. Rename it."
    if isinstance(kind.lengths, str):
        return f'has lengths that are no tuple. Write lengths = ("{kind.lengths}",).'
    try:
        _parameter_section(kind).model_rebuild()
    except (NameError, PydanticUserError):
        return "has a parameter that a mission cannot hold. Use float, int, bool, str or tuples."
    return None


@cache
def _parameter_section(kind: Any) -> type[Section]:
    """A section with a key for each field of a kernel's dataclass."""
    annotations = typing.get_type_hints(kind, include_extras=True)
    keys: dict[str, Any] = {}
    for field in dataclasses.fields(kind):
        if not field.init:
            continue
        annotation = annotations[field.name]
        if field.name in kind.lengths:
            annotation = Positive
        keys[field.name] = (_STRICT.get(annotation, annotation), _default(field))
    return create_model(kind.__name__, __base__=Section, **keys)


def _default(field: dataclasses.Field[Any]) -> Any:
    """It is checked like a given value, so that `power: float = 1` is stored as 1.0."""
    if field.default_factory is not dataclasses.MISSING:
        return Field(default_factory=field.default_factory, validate_default=True)
    if field.default is dataclasses.MISSING:
        return Field()
    return Field(field.default, validate_default=field.default is not None)


def _check_all_are_taken(name: str, section: type[Section], parameters: dict[str, Any]) -> None:
    """The parameters must be the kernel's own, and hold all that have no default."""
    taken = section.model_fields
    missing = {key for key in taken if taken[key].is_required() and key not in parameters}
    faulty = missing | (parameters.keys() - taken.keys())
    if faulty:
        key = min(faulty)
        fault = "missing" if key in missing else "not used"
        raise BadKey(key, f"{fault}. The {name} kernel takes {' and '.join(taken) or 'none'}.")


def _refusal(name: str, error: ValueError, parameters: dict[str, Any]) -> BadKey:
    """A kernel's own complaint, at the first parameter that it mentions."""
    words = re.findall(r"\w+", str(error))
    key = next((word for word in words if word in parameters), "kernel")
    return BadKey(key, f"the {name} kernel refuses it: {str(error).rstrip('.')}.")
