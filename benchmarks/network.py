"""Rounds, time and memory of the two papers' experiments."""

from harness import rounds_and_seconds, whole_command

for example, option, fast, slow in (
    ("default.yaml", "consensus", "exact", "average"),
    ("entropy.yaml", "solver", "cg", "jor"),
):
    print(example)
    rounds = {}
    for choice in (fast, slow):
        rounds[choice], seconds = rounds_and_seconds(example, f"planner.{option}={choice}")
        print(f"  {option} {choice}: {rounds[choice]:.1f} rounds per step, {seconds:.1f} s")
    print(f"  {fast} takes {rounds[slow] / rounds[fast]:.1f} times fewer rounds")
    print(f"  whole command, local: {whole_command(example, 'local')[0]:.1f} s")
    print(
        "  whole command, ros: {:.1f} s, {:.0f} MB per node".format(*whole_command(example, "ros"))
    )
