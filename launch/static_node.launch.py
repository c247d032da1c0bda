"""Runs one static node of a mission on this computer, in the user's own ROS domain."""

from launch.actions import DeclareLaunchArgument, ExecuteProcess, OpaqueFunction

from launch import LaunchDescription
from sampling_planner.jobs.launch import field_arguments, field_command


def start(context):
    command = field_command("node", context.launch_configurations)
    return [ExecuteProcess(cmd=command, name="node", output="screen")]


def generate_launch_description():
    arguments = [
        DeclareLaunchArgument(name, default_value="", description=description)
        for name, description in field_arguments("node").items()
    ]
    return LaunchDescription([*arguments, OpaqueFunction(function=start)])
