"""Runs one static node of a mission on this computer, in the user's own ROS domain."""

from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch_ros.actions import Node

from launch import LaunchDescription
from sampling_planner.api.launch import field_arguments, field_node


def start(context):
    return [Node(**field_node("node", context.launch_configurations))]


def generate_launch_description():
    arguments = [
        DeclareLaunchArgument(name, default_value="", description=description)
        for name, description in field_arguments("node").items()
    ]
    return LaunchDescription([*arguments, OpaqueFunction(function=start)])
