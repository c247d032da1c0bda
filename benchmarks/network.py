"""Rounds, time and memory of the two papers' experiments."""

from harness import rounds_and_seconds, whole_command

AS_PUBLISHED = {"default.yaml": ["planner.horizon=1"], "entropy.yaml": []}

for example, slow in (("default.yaml", "consensus=average"), ("entropy.yaml", "solver=jor")):
    for overrides in (AS_PUBLISHED[example], [f"planner.{slow}"]):
        rounds, seconds = rounds_and_seconds(example, *overrides)
        print(f"{example} {overrides}: {rounds:.1f} rounds per step, {seconds:.1f} s")
print("default.yaml: {:.1f} rounds per step, {:.1f} s".format(*rounds_and_seconds("default.yaml")))
for example, overrides in [*AS_PUBLISHED.items(), ("default.yaml", [])]:
    local, _ = whole_command(example, "local", *overrides)
    ros, megabytes = whole_command(example, "ros", *overrides)
    print(f"{example} {overrides}: local {local:.1f} s, ros {ros:.1f} s, {megabytes:.0f} MB a node")
