"""Installs a separate package of plug-ins with pip, for processes that a test starts."""

import os
import subprocess
import sys
import zipfile


def install(module, entry_points, folder):
    """Returns the environment of a process that finds it. `entry_points` are by group and name."""
    target = folder / "site-packages"
    offline = ["--no-deps", "--no-index", "--disable-pip-version-check"]
    wheel = _build_wheel(module, entry_points, folder)
    pip = [sys.executable, "-m", "pip", "install", *offline, "--target", target, wheel]
    subprocess.run(pip, check=True, capture_output=True)
    paths = [str(target), os.environ.get("PYTHONPATH")]
    return os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, paths))}


def _build_wheel(module, entry_points, folder):
    """As a build backend would, which pip could not fetch offline."""
    entries = []
    for group, targets in entry_points.items():
        entries += [f"[{group}]", *(f"{name} = {target}" for name, target in targets.items())]
    records = {
        "METADATA": ["Metadata-Version: 2.1", f"Name: {module.stem}", "Version: 1.0"],
        "WHEEL": ["Wheel-Version: 1.0", "Root-Is-Purelib: true", "Tag: py3-none-any"],
        "entry_points.txt": entries,
        "RECORD": [],
    }
    path = folder / f"{module.stem}-1.0-py3-none-any.whl"
    with zipfile.ZipFile(path, "w") as wheel:
        wheel.write(module, module.name)
        for record, lines in records.items():
            text = "".join(f"{line}\n" for line in lines)
            wheel.writestr(f"{module.stem}-1.0.dist-info/{record}", text)
    return path
