import sys

from sampling_planner.cli import main

sys.exit(main())
