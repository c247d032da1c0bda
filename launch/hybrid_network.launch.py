"""Runs a mission as `sampling-planner run` does, and ends when the mission does."""

from launch.actions import DeclareLaunchArgument, ExecuteProcess, LogInfo, OpaqueFunction

from launch import LaunchDescription
from sampling_planner.jobs.launch import ARGUMENTS, check_exit, prepare_launch


def start_mission(context):
    processes = prepare_launch(context.launch_configurations)

    def on_exit(event, context):
        if not context.is_shutdown:
            check_exit(processes, event.process_name, event.returncode)

    actions = [
        ExecuteProcess(
            cmd=command,
            name=name,
            env=processes.environment,
            cwd=str(processes.folder.logs),
            output="screen",
            on_exit=on_exit,
            sigkill_timeout="120",  # the recorder builds the report after Ctrl-C too
        )
        for name, command in processes.commands.items()
    ]
    return [LogInfo(msg=f"{processes.description}, into {processes.folder.path}"), *actions]


def generate_launch_description():
    arguments = [
        DeclareLaunchArgument(name, default_value="", description=description)
        for name, description in ARGUMENTS.items()
    ]
    return LaunchDescription([*arguments, OpaqueFunction(function=start_mission)])
