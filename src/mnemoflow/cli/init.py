"""``mnemoflow init``: start a project folder."""

import shlex
import shutil
from pathlib import Path

from mnemoflow.cli.location import workflow_root
from mnemoflow.errors import InputError


def init(folder: Path) -> int:
    root = workflow_root()
    copies = {folder / "config.yaml": root / "config/starter.yaml"}
    if (folder / "config.yaml").exists():
        raise InputError(
            f"{folder / 'config.yaml'}: exists already. Move it, or name a new folder."
        )
    for name in ("config/examples", "profiles/slurm"):
        files = (path for path in sorted((root / name).rglob("*")) if path.is_file())
        copies |= {folder / path.relative_to(root): path for path in files}
    for copy, original in copies.items():
        if not copy.exists():
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(original, copy)
    print(f"Wrote config.yaml, config/examples/ and profiles/slurm/ in {folder}.")
    print("Edit the config, then:")
    print(f"  cd {shlex.quote(str(folder))}")
    print("  mnemoflow check config.yaml")
    print("  mnemoflow run --cores all --configfile config.yaml")
    return 0
