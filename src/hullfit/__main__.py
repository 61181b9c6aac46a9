"""Runs the command line as ``python -m hullfit``."""

import sys

from hullfit.cli import main

if __name__ == "__main__":
    sys.exit(main())
