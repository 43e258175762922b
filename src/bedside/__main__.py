"""`python -m bedside`."""

import sys

from bedside.ui.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
