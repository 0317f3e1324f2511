"""``python -m dimension``."""

import sys

from dimension.cli import main

if __name__ == "__main__":
    sys.exit(main())
