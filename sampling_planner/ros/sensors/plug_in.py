"""A sensor that another package's driver reads."""

import threading
import time
from collections import deque
from collections.abc import Callable

from sampling_planner.devices.drivers import SENSOR_DRIVERS, naming_the_plug_in
from sampling_planner.devices.options import SensorOptions
from sampling_planner.plugins import describe_exception
from sampling_planner.ros.sensors.sensor import Sensor


class PlugInSensor(Sensor):
    """The driver reads in a thread of its own, so that a slow port never delays a vehicle's stop.

    An exception in `read` is a fault like any other, since one garbled line must not end a survey.
    """

    COLLECTING_SECONDS = 0.03  # about one tick of a vehicle
    RETRY_SECONDS = 0.1  # after an exception, so that a broken driver does not flood the log
    CLOSING_SECONDS = 1.5  # for a last read to end, within the time that a process gets to stop
    MAX_WAITING_READINGS = 10_000  # in case the process is held up

    def __init__(self, options: SensorOptions, owner: str, clock: Callable[[], float]) -> None:
        assert options.driver is not None
        super().__init__(options, options.driver, clock)
        with naming_the_plug_in("sensor", self._name, "open"):
            self._driver = SENSOR_DRIVERS[self._name](options, owner)
            self._driver.open()
            self._period = float(self._driver.period)
        # Each is a reading with its time, or the reason why there is none.
        self._waiting: deque[tuple[float, float] | str] = deque(maxlen=self.MAX_WAITING_READINGS)
        self._closing = threading.Event()
        self._reader = threading.Thread(target=self._keep_reading, daemon=True)
        self._reader.start()

    def collect(self) -> None:
        """Takes what the driver has read since the last call."""
        for _ in range(len(self._waiting)):
            news = self._waiting.popleft()
            if isinstance(news, str):
                self._drop(news)
            else:
                reading, read_at = news
                self._take(reading, age=time.monotonic() - read_at)

    def close(self) -> None:
        """Ends the reading, and closes the driver."""
        self._closing.set()
        self._reader.join(self.CLOSING_SECONDS)
        with naming_the_plug_in("sensor", self._name, "close"):
            self._driver.close()

    def _forget_readings(self) -> None:
        self.collect()
        super()._forget_readings()

    def _keep_reading(self) -> None:
        while not self._closing.is_set():
            next_read = time.monotonic() + self._period
            try:
                reading = self._driver.read()
                if reading is not None:
                    self._waiting.append((float(reading), time.monotonic()))
            except Exception as error:
                self._waiting.append(f"fails in read: {describe_exception(error)}")
                next_read += self.RETRY_SECONDS
            self._closing.wait(next_read - time.monotonic())
