import sys

from robot_agent import main

sys.exit(main())
