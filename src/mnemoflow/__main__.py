"""``python -m mnemoflow`` is the ``mnemoflow`` command."""

import sys

from mnemoflow.cli import main

sys.exit(main())
