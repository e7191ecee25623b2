"""`python -m sievekit` is the `sievekit` command."""

import sys

from sievekit.cli import main

if __name__ == "__main__":
    sys.exit(main())
