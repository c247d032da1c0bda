"""Runs a mission as `sampling-planner run` does, and ends when the mission does."""

from launch.actions import DeclareLaunchArgument, ExecuteProcess, LogInfo, OpaqueFunction, Shutdown

from launch import LaunchDescription
from sampling_planner.jobs.launch import ARGUMENTS, prepare_launch
from sampling_planner.ros.supervisor import Exits, Sequel


def start_mission(context):
    processes = prepare_launch(context.launch_configurations)
    exits = Exits(processes)

    def start(name):
        def on_exit(event, context):
            sequel = None if context.is_shutdown else exits.judge(name, event.returncode)
            return {Sequel.RESTART: [start(name)], Sequel.END: [Shutdown()]}.get(sequel)

        return ExecuteProcess(
            cmd=processes.commands[name],
            name=name,
            env=processes.environment,
            cwd=str(processes.folder.logs),
            output="screen",
            on_exit=on_exit,
            sigkill_timeout="120",  # the recorder builds the report after Ctrl-C too
        )

    description = LogInfo(msg=f"{processes.description}, into {processes.folder.path}")
    return [description, *map(start, processes.commands)]


def generate_launch_description():
    arguments = [
        DeclareLaunchArgument(name, default_value="", description=description)
        for name, description in ARGUMENTS.items()
    ]
    return LaunchDescription([*arguments, OpaqueFunction(function=start_mission)])
