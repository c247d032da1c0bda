"""A mission's keys, and the one pass from them to what the nodes and the robots run.

`MissionFile` (mission_file.py) takes it through these stages. Each makes a new value.

| Stage | File | Result |
|---|---|---|
| Read | source.py | The keys of a file or a dict, with the overrides |
| Resolve | resolving.py, site.py | Keys with no boundary files and no degrees |
| Check | schema.py, validation.py | A `MissionDocument` |
| Choose | choices.py | The *mission as run*, in which nothing is left open |
| Build | builder.py | A `Mission` |
"""
