"""Where the workflow's own files are."""

from pathlib import Path

import mnemoflow


def workflow_root() -> Path:
    """The folder of the Snakefile: inside the installed package, or the top of a checkout."""
    package = Path(mnemoflow.__file__).parent
    return package / "_bundled" if (package / "_bundled").is_dir() else package.parents[1]
