"""A file that holds a `model:` block."""

from pathlib import Path
from typing import Any

from sampling_planner.errors import InputError
from sampling_planner.io.text import write_text
from sampling_planner.mission.model_section import with_prior_defaults
from sampling_planner.mission.schema import FORMAT_VERSION, ModelSection, as_yaml
from sampling_planner.mission.source import MissionLike, read_source
from sampling_planner.mission.validation import check_version, validate_section
from sampling_planner.model.covariance.base import Covariance
from sampling_planner.model.field import FieldModel


def read_model(given: MissionLike, log: bool) -> ModelSection:
    """Other keys are ignored, so a mission will do. `log` says that it is for logarithms."""
    source = read_source(given)
    path = source.path
    keys = source.keys
    check_version(keys, path)
    if not isinstance(keys.get("model"), dict):
        raise InputError(f"{path}: model: missing. Give the block that `fit` writes.")
    if keys.get("log") is True and not log:
        raise InputError(f"{path}: was fitted to logarithms. Add --log, or fit it again without.")
    return with_prior_defaults(validate_section(ModelSection, keys["model"], path, "model"))


def model_block(section: ModelSection) -> str:
    """The section as YAML, under the key `model`."""
    return as_yaml({"model": section.model_dump(mode="json", exclude_none=True)})


def write_model(path: Path, section: ModelSection, comment: str, log: bool = False) -> None:
    """Writes a model file that starts with the comment. `log` marks a model of logarithms."""
    lines = [f"# {' '.join(comment.split())}", f"format_version: {FORMAT_VERSION}"]
    if log:
        lines.append("log: true")
    write_text(path, "\n".join([*lines, model_block(section)]))


def with_parameters(section: ModelSection | None, model: FieldModel) -> ModelSection:
    """The section, or one with an unknown constant mean, with the model's numbers rounded."""
    return ModelSection(
        **(section.model_dump(include={"mean", "unit"}) if section else {}),
        variance=_rounded(model.variance),
        noise_variance=_rounded(model.noise_variance),
        space=_kernel_keys(model.space),
        time=_kernel_keys(model.time) if model.time else None,
    )


def describe_model(model: FieldModel) -> str:
    """The model's numbers, in one line for people to read."""
    parts = [f"variance {model.variance:.4g}", f"noise {model.noise_variance:.3g}"]
    parts.append(_describe_kernel(model.space, "space"))
    if model.time:
        parts.append(_describe_kernel(model.time, "time"))
    return ", ".join(parts)


def _describe_kernel(kernel: Covariance, axis: str) -> str:
    parameters = [
        f"{name.replace('_', ' ')} {format(value, '.4g') if isinstance(value, float) else value}"
        for name, value in kernel.parameters.items()
    ]
    return f"{kernel.name} in {axis} with {' and '.join(parameters)}"


def _kernel_keys(kernel: Covariance) -> Any:
    rounded = {name: _rounded(value) for name, value in kernel.parameters.items()}
    return {"kernel": kernel.name, **rounded}


def _rounded(value: Any) -> Any:
    """To five digits, which is more than a fit can tell. A parameter need not be a number."""
    return float(f"{value:.5g}") if isinstance(value, float) else value
