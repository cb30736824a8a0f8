"""`python -m pdes`."""

import sys

from pdes._cli.main import main

if __name__ == "__main__":
    sys.exit(main())
