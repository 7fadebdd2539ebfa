"""``python -m mnemoflow`` is the ``mnemoflow`` command."""

import sys

from mnemoflow.cli import main

if __name__ == "__main__":
    sys.exit(main())
