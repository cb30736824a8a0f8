"""`python -m pdes`."""

import sys

from pdes._cli.main import run

if __name__ == "__main__":
    sys.exit(run())
