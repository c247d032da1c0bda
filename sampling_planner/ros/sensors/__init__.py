"""The sensors of robots and static nodes: on a topic, on a MAVLink link, or from a plug-in."""

from sampling_planner.devices.built_in import MessageSensorOptions
from sampling_planner.devices.options import SensorOptions
from sampling_planner.ros.sensors.message_sensor import topic_sensor
from sampling_planner.ros.sensors.plug_in import PlugInSensor
from sampling_planner.ros.sensors.sensor import Sensor
from sampling_planner.ros.session import Session


def make_sensor(options: SensorOptions, owner: str, namespace: str, session: Session) -> Sensor:
    """Any but a MAVLink sensor, which its vehicle makes. It lasts as long as the session.

    `owner` is as "robot_1" or "node_2", and `namespace` is that of the owner's topics.
    """
    if isinstance(options, MessageSensorOptions):
        return topic_sensor(options, namespace, session)
    sensor = PlugInSensor(options, owner, lambda: session.seconds)
    session.at_exit(sensor.close)
    session.every(PlugInSensor.COLLECTING_SECONDS, sensor.collect)
    return sensor
