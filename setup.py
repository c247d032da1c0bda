"""Builds the ROS 2 messages for `pip install`. Under colcon, CMakeLists.txt does it all."""

import os
import shutil
import subprocess
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path

from setuptools import Command, Distribution, find_packages, setup
from setuptools.command.build import build

ROOT = Path(__file__).resolve().parent
NAME = "sampling_planner"
OPT_OUT = "SAMPLING_PLANNER_WITHOUT_ROS"
GENERATOR = None if os.environ.get(OPT_OUT) else find_spec("rosidl_generator_py")


def build_messages(work: Path) -> Path:
    """Run CMake against the ROS 2 wheels, and return the prefix that it installed into."""
    if not shutil.which(os.environ.get("CXX", "c++")):
        sys.exit(
            "The ROS 2 messages need a C++ compiler (apt install g++ make python3-dev). "
            f"To install with the local transport alone, set {OPT_OUT}=1."
        )
    site_packages = Path(GENERATOR.origin).parents[1]
    prefix = site_packages.parents[2]
    libraries = [prefix / "lib", *site_packages.glob("ros_*.libs")]
    environment = os.environ | {
        "AMENT_PREFIX_PATH": str(prefix),
        "CMAKE_PREFIX_PATH": str(prefix),
        "LD_LIBRARY_PATH": os.pathsep.join(map(str, libraries)),
        "PYTHONPATH": os.pathsep.join([str(site_packages), os.environ.get("PYTHONPATH", "")]),
    }
    configure = [
        *("-S", ROOT, "-B", work / "build"),
        "-DMESSAGES_ONLY=ON",
        "-DBUILD_TESTING=OFF",
        "-DCMAKE_BUILD_TYPE=Release",
        f"-DCMAKE_INSTALL_PREFIX={work / 'install'}",
        f"-DPython3_EXECUTABLE={sys.executable}",
    ]
    install = ["--build", work / "build", "--target", "install", "--parallel", os.cpu_count() or 1]
    for arguments in (configure, install):
        subprocess.run(["cmake", *map(str, arguments)], env=environment, check=True)
    return work / "install"


class BuildMessages(Command):
    """A step of its own, because an editable install ignores errors in build_py."""

    editable_mode = False

    def initialize_options(self):
        self.build_lib = self.build_temp = None
        self.libraries = []

    def finalize_options(self):
        self.set_undefined_options("build", ("build_lib",) * 2, ("build_temp",) * 2)

    def run(self):
        package = (ROOT if self.editable_mode else Path(self.build_lib)) / NAME
        self.mkpath(self.build_temp)
        with tempfile.TemporaryDirectory() as work:
            prefix = build_messages(Path(work))
            generated = next(prefix.rglob(f"{NAME}/msg/__init__.py")).parents[1]
            shutil.rmtree(package / "msg", ignore_errors=True)
            shutil.copytree(
                generated / "msg", package / "msg", ignore=shutil.ignore_patterns("*.c", "*.pyc")
            )
            for extension in generated.glob("*.so"):
                shutil.copy(extension, package)
            self.libraries = [
                shutil.copy(path, self.build_temp) for path in prefix.glob("lib/*.so")
            ]


class Build(build):
    sub_commands = (*build.sub_commands, ("build_messages", lambda _: GENERATOR is not None))


class InstallLibraries(Distribution().get_command_class("install_data")):
    """The environment's lib folder is where the ROS 2 wheels look for type support."""

    def run(self):
        self.data_files = [("lib", self.get_finalized_command("build_messages").libraries)]
        super().run()


class PlatformDistribution(Distribution):
    def has_ext_modules(self):
        return GENERATOR is not None

    # A wheel build asks the first, and an editable install the second.
    has_data_files = has_data = has_ext_modules


sources = find_packages(include=[f"{NAME}*", "static_node*", "robot_agent*"], exclude=["*.msg"])
setup(
    packages=[*sources, f"{NAME}.config"],
    package_dir={f"{NAME}.config": "config"},
    package_data={f"{NAME}.config": ["*", "*/*"], "": ["*.html", "*.jinja", "py.typed"]},
    cmdclass={"build": Build, "build_messages": BuildMessages, "install_data": InstallLibraries},
    distclass=PlatformDistribution,
)
