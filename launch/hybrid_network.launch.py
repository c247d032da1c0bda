"""Runs a mission as `sampling-planner run` does, and ends when the mission does."""

from launch.actions import DeclareLaunchArgument, GroupAction, LogInfo, OpaqueFunction, Shutdown
from launch_ros.actions import Node

from launch import LaunchDescription
from sampling_planner.api.launch import ARGUMENTS, mission_nodes, prepare_launch
from sampling_planner.runtime.supervisor import ExitAction, Exits


def start_mission(context):
    # A parent launch file's namespace, remappings and parameters are among these.
    scope = dict(context.launch_configurations)
    processes = prepare_launch(scope)
    nodes = mission_nodes(processes, scope)
    exits = Exits(processes)

    def start(name):
        def on_exit(event, context):
            action = None if context.is_shutdown else exits.judge(name, event.returncode)
            return {ExitAction.RESTART: [start(name)], ExitAction.END: [Shutdown()]}.get(action)

        # A restart comes after the parent's scope has closed.
        reopen = OpaqueFunction(
            function=lambda context: context.launch_configurations.update(scope)
        )
        return GroupAction([reopen, Node(**nodes[name], on_exit=on_exit)])

    description = LogInfo(msg=f"{processes.description}, into {processes.folder.path}")
    return [description, *map(start, nodes)]


def generate_launch_description():
    arguments = [
        DeclareLaunchArgument(name, default_value="", description=description)
        for name, description in ARGUMENTS.items()
    ]
    return LaunchDescription([*arguments, OpaqueFunction(function=start_mission)])
