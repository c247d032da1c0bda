"""Checks each item of a mission's `vehicles` and `sensors` by the options of its own type."""

from collections.abc import Sequence
from typing import Annotated, Any

from pydantic import BeforeValidator, SerializeAsAny, ValidationError

from sampling_planner.devices.built_in import (
    BUILT_IN_VEHICLES,
    IdealOptions,
    MessageSensorOptions,
    Nav2Options,
)
from sampling_planner.devices.drivers import SENSOR_DRIVERS, VEHICLE_DRIVERS
from sampling_planner.devices.options import DeviceOptions, SensorOptions, VehicleOptions
from sampling_planner.errors import InputError
from sampling_planner.options import BadKey, suggest
from sampling_planner.plugins import Registry, describe_exception

# Nothing of ours sets the speed of these, so they must not seem to keep to a `max_speed`.
_WITHOUT_SPEED = (IdealOptions, Nav2Options)


def _read_vehicle(given: Any) -> Any:
    if not isinstance(given, dict):
        return given
    name = given.get("type")
    if name is None:
        _refuse_unknown_keys(given)
        raise BadKey("type", "missing. Add this key.")
    if isinstance(name, str) and name in BUILT_IN_VEHICLES:
        return _read_built_in_vehicle(given, name)
    _check_is_known("type", name, [*BUILT_IN_VEHICLES, *VEHICLE_DRIVERS])
    return _read_plug_in(given, "type", VEHICLE_DRIVERS, VehicleOptions)


def _read_built_in_vehicle(given: dict[str, Any], name: str) -> VehicleOptions:
    _refuse_unknown_keys(given)
    kind = BUILT_IN_VEHICLES[name]
    keys = {key: value for key, value in given.items() if value is not None}
    for key in keys:
        if key not in kind.model_fields or (key == "max_speed" and kind in _WITHOUT_SPEED):
            raise BadKey(key, f"a {name} vehicle has no use for it. Remove it.")
    return kind.model_validate(keys)


def _refuse_unknown_keys(given: dict[str, Any]) -> None:
    known = VehicleOptions._STORED_KEYS
    for key in given:
        if key not in known:
            raise BadKey(str(key), f"unknown key. {suggest(key, known)}")


def _read_sensor(given: Any) -> Any:
    if not isinstance(given, dict):
        return given
    if given.get("driver") is None:
        return MessageSensorOptions.model_validate(given)
    _check_is_known("driver", given["driver"], list(SENSOR_DRIVERS))
    return _read_plug_in(given, "driver", SENSOR_DRIVERS, SensorOptions)


def _check_is_known(key: str, name: Any, known: Sequence[str]) -> None:
    if name not in known:
        hint = f"{suggest(name, known)} " if known else ""
        raise BadKey(key, f"{name!r} is not known. {hint}If it is a plug-in, install its package.")


def _read_plug_in(
    given: dict[str, Any], key: str, drivers: Registry[Any], base: type[DeviceOptions]
) -> DeviceOptions:
    """By the options of the driver that `key` names."""
    name = given[key]
    try:
        kind = drivers[name].Options
    except InputError as error:
        raise BadKey(key, str(error)) from None
    if not (isinstance(kind, type) and issubclass(kind, base)):
        raise BadKey(key, f"the Options of the plug-in '{name}' should be a {base.__name__}.")
    try:
        return kind.model_validate(given)
    except ValidationError:
        raise
    except Exception as error:
        problem = f"the plug-in '{name}' failed in its Options: {describe_exception(error)}"
        raise BadKey(key, problem) from error


VehicleSection = Annotated[SerializeAsAny[VehicleOptions], BeforeValidator(_read_vehicle)]
SensorSection = Annotated[SerializeAsAny[SensorOptions], BeforeValidator(_read_sensor)]
