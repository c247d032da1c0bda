"""A user's package of a vehicle and a sensor. test_device_plug_ins.py makes a wheel of it."""

import time
from pathlib import Path

import numpy as np

from sampling_planner import SensorDriver, SensorOptions, VehicleDriver, VehicleOptions


class Cart(VehicleDriver):
    """It moves in this process, and keeps its x in a file for the probe."""

    class Options(VehicleOptions):
        track: Path
        max_speed: float = 8.0
        breaks_after: int | None = None  # commands

        @property
        def is_safe_to_simulate(self):
            return True

    def open(self):
        self.place = self.start
        self.commands = 0
        self.stop()

    def read_position(self):
        draft = self.options.track.with_suffix(".new")
        draft.write_text(str(self.place[0]))
        draft.replace(self.options.track)
        return self.place

    def head_for(self, start, goal):
        self.commands += 1
        if self.commands == self.options.breaks_after:
            raise OSError("the axle broke")
        way = goal - self.place
        self.place = self.place + way * min(self.options.max_speed / 30 / np.hypot(*way), 1)

    def stop(self):
        self.options.track.with_suffix(".stopped").write_text(str(self.commands))

    def close(self):
        self.options.track.with_suffix(".closed").touch()


class FileProbe(SensorDriver):
    class Options(SensorOptions):
        path: Path

    def read(self):
        time.sleep(0.02)
        return float(self.options.path.read_text())
