import sys

from static_node import main

sys.exit(main())
