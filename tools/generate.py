"""Write the files that derive from others, or check that they have not drifted."""

import argparse
import sys
from pathlib import Path

import yaml

from tools.envs import ENVS, env_file, requirements
from tools.settings_reference import reference, schema

ROOT = Path(__file__).parents[1]


def published_demo() -> str:
    demo = yaml.safe_load((ROOT / "config/config.yaml").read_text(encoding="utf-8"))
    for analysis in demo["analyses"].values():
        analysis["variant"] = "published"
    header = (
        "# The demo's data, analysed as the papers did.\n"
        "# Generated from config/config.yaml by `python -m tools.generate`.\n"
    )
    return header + yaml.safe_dump(demo, sort_keys=False, default_flow_style=None, width=100)


def derived_files() -> dict[str, str]:
    return {
        "config/examples/demo_published.yaml": published_demo(),
        "config/schema.json": schema(),
        "docs/settings.md": reference(),
        **{f"envs/{name}.yaml": env_file(ROOT, name) for name in ENVS},
        "envs/requirements.txt": requirements(ROOT),
        "envs/requirements-dnn.txt": requirements(ROOT, "dnn"),
    }


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m tools.generate", description=__doc__)
    parser.add_argument("--check", action="store_true", help="change nothing; exit 1 on drift")
    check = parser.parse_args().check
    drifted = False
    for name, text in derived_files().items():
        path = ROOT / name
        if path.exists() and path.read_text(encoding="utf-8") == text:
            continue
        drifted = True
        if check:
            print(f"{name} is out of date. Run `python -m tools.generate`.")
        else:
            path.write_text(text, encoding="utf-8")
            print(f"Wrote {name}")
    return int(check and drifted)


if __name__ == "__main__":
    sys.exit(main())
