"""`python -m paramzx`."""

import sys

from paramzx.cli import main

if __name__ == "__main__":
    sys.exit(main())
