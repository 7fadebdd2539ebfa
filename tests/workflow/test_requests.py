"""What jobs ask of SLURM. Its commands are stubs: sbatch notes its arguments and refuses."""

import json
import os
import re
import subprocess
import sys
from types import SimpleNamespace

import pytest
from imageio_ffmpeg import get_ffmpeg_exe

from mnemoflow.encoding.data._demands import feature_memory_mb, feature_minutes
from mnemoflow.encoding.settings import FeatureSettings
from mnemoflow.workflow.resources import memory, memory_for_largest, minutes
from tests.running import ROOT, run

STUBS = {
    "sbatch": 'echo "$*" >> "$(dirname "$0")/asked.txt"; exit 1',
    "sinfo": 'echo "main*"',
    "scontrol": 'echo "MinJobAge = 300 sec"',
    **dict.fromkeys(("sacct", "sacctmgr", "scancel", "squeue", "sshare"), "exit 0"),
}
GROUP = ("components", "statistics", "maps", "figures", "summary")


def test_a_group_asks_for_one_core_and_for_all_its_jobs_before_their_inputs_exist(lab):
    for name in GROUP:
        record = lab / f"results/provenance/steps/networks/eica__{name}.json"
        for entry in json.loads(record.read_text())["outputs"]:
            (lab / "results" / entry["path"]).unlink()
        record.unlink()
    (lab / "results/index.html").unlink()
    (stubs := lab / "bin").mkdir()
    for name, body in STUBS.items():
        (stubs / name).write_text(f"#!/bin/sh\n{body}\n")
        (stubs / name).chmod(0o755)
    command = [sys.executable, "-m", "mnemoflow", "run", "--profile", "profiles/slurm"]
    command += ["--retries", "0", "--slurm-init-seconds-before-status-checks", "1"]
    command += ["--seconds-between-status-checks", "1", "--configfile", "lab.yaml"]
    environment = os.environ | {"PATH": f"{stubs}{os.pathsep}{os.environ['PATH']}"}
    done = run(command, lab, check=False, env=environment, timeout=200)
    assert (stubs / "asked.txt").exists(), done.output
    (asked,) = (line for line in (stubs / "asked.txt").open() if "rule_eica_results" in line)
    rules = re.split(r"^rule eica__", (ROOT / "rules/eica.smk").read_text(), flags=re.M)
    members = "".join(rule for rule in rules if rule.partition(":")[0] in GROUP)
    times = list(map(int, re.findall(r"runtime=minutes\((\d+)", members)))
    sizes = list(map(int, re.findall(r"mem_mb=memory\((\d+)", members)))
    assert len(times) == len(sizes) == len(GROUP)
    # Small inputs add less than a minute to each job, which is rounded up.
    assert 0 <= int(re.search(r" -t (\d+)", asked)[1]) - sum(times) <= len(GROUP)
    assert 0 <= int(re.search(r" --mem (\d+)", asked)[1]) - max(sizes) < 100
    assert " --cpus-per-task=1 " in asked
    assert " --cores 1 " in asked  # So its jobs do not run side by side in that memory.


@pytest.mark.parametrize(
    "asking", [memory(100, 10), memory_for_largest(100, 10), minutes(100, 10_000)]
)
def test_a_request_counts_the_inputs_that_exist_and_doubles(asking, tmp_path):
    (tmp_path / "there").write_bytes(bytes(2_000_000))
    inputs = [str(tmp_path / "there"), str(tmp_path / "to come")]
    assert [asking(None, inputs, attempt) for attempt in (1, 2)] == [120, 240]


def analysis(stimuli, video=None, **features):
    settings = SimpleNamespace(stimuli=stimuli, video=video, features=FeatureSettings(**features))
    return SimpleNamespace(settings=settings)


def test_features_ask_by_their_model_and_the_number_of_pictures(tmp_path):
    assert feature_memory_mb(analysis(tmp_path / "yet to be simulated", model="gabor")) == 1000
    for number in range(1800):
        (tmp_path / f"{number}.png").touch()
    assert feature_memory_mb(analysis(tmp_path, model="gabor")) < 1200
    images_mb = feature_memory_mb(analysis(tmp_path))
    assert 4000 < images_mb < 8000
    assert feature_memory_mb(analysis(tmp_path, image_size=1024)) > 16000
    # Ten minutes at 3 frames a second are as many pictures again.
    film = ["-f", "lavfi", "-i", "color=size=16x16:rate=1:duration=600", tmp_path / "film.mp4"]
    subprocess.run([get_ffmpeg_exe(), "-v", "error", *film], check=True)
    (tmp_path / "damaged.mp4").write_text("The job reports it.")
    assert feature_memory_mb(analysis(tmp_path)) == images_mb
    added = feature_memory_mb(analysis(tmp_path, video=True)) - images_mb
    assert added > 1800 * 47_000 * 4 * 2 / 1e6  # Two copies of VGG16's features.
    assert feature_minutes(analysis(tmp_path, video=True)) == pytest.approx(135, abs=1)


def test_precomputed_features_ask_by_their_size(tmp_path):
    with (tmp_path / "film.mp4.npz").open("wb") as stream:
        stream.truncate(2_000_000_000)
    settings = analysis(tmp_path, video=True, model="precomputed", levels={"all": ["layer"]})
    assert feature_memory_mb(settings) > 3 * 2000
