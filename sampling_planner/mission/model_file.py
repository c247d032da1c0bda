"""A file that holds a `model:` block."""

from pathlib import Path

import yaml

from sampling_planner.errors import InputError
from sampling_planner.io.readers.yaml_file import read_yaml
from sampling_planner.io.text import write_text
from sampling_planner.mission.schema import FORMAT_VERSION, KernelSection, ModelSection
from sampling_planner.mission.validation import check_version, validate_section
from sampling_planner.model.covariance.kernels import Kernel
from sampling_planner.model.field import FieldModel


def read_model(path: Path, log: bool) -> ModelSection:
    """Other keys are ignored, so a mission will do. `log` says that it is for logarithms."""
    keys = read_yaml(path)
    check_version(keys, path)
    if not isinstance(keys.get("model"), dict):
        raise InputError(f"{path}: model: missing. Give the block that `fit` writes.")
    if keys.get("log") is True and not log:
        raise InputError(f"{path}: was fitted to logarithms. Add --log, or fit it again without.")
    return validate_section(ModelSection, keys["model"], path, "model")


def model_block(section: ModelSection) -> str:
    keys = {"model": section.model_dump(exclude_none=True)}
    return yaml.safe_dump(keys, sort_keys=False, default_flow_style=None, allow_unicode=True)


def write_model(path: Path, section: ModelSection, comment: str, log: bool = False) -> None:
    heading = f"# {' '.join(comment.split())}\nformat_version: {FORMAT_VERSION}\n"
    write_text(path, heading + "log: true\n" * log + model_block(section))


def with_parameters(section: ModelSection | None, model: FieldModel) -> ModelSection:
    """The section, or one with an unknown constant mean, with the model's numbers rounded."""
    return ModelSection(
        **(section.model_dump(include={"mean", "unit"}) if section else {}),
        variance=_rounded(model.variance),
        noise_variance=_rounded(model.noise_variance),
        space=_kernel_section(model.space),
        time=_kernel_section(model.time) if model.time else None,
    )


def describe_model(model: FieldModel) -> str:
    kernels = [
        f"{kernel.name} in {axis} with "
        + " and ".join(f"{k.replace('_', ' ')} {v:.4g}" for k, v in kernel.parameters.items())
        for axis, kernel in (("space", model.space), ("time", model.time))
        if kernel
    ]
    return f"variance {model.variance:.4g}, noise {model.noise_variance:.3g}, {', '.join(kernels)}"


def _kernel_section(kernel: Kernel) -> KernelSection:
    rounded = {name: _rounded(value) for name, value in kernel.parameters.items()}
    return KernelSection(kernel=kernel.name, **rounded)


def _rounded(number: float) -> float:
    return float(f"{number:.5g}")
