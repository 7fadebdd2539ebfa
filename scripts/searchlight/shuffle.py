"""Put one chunk of spheres through all the shuffles."""

from typing import TYPE_CHECKING

from mnemoflow.io.files import load_arrays, save_arrays
from mnemoflow.searchlight.data.work import TrialOutputs, load_group
from mnemoflow.searchlight.settings import SearchlightSettings
from mnemoflow.searchlight.shuffles import draw_shuffles, shuffle_spheres
from mnemoflow.workflow.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    settings = job.settings(SearchlightSettings)
    group = load_group(job.inputs("subjects"))
    outputs = dict(zip(job.inputs("subjects"), job.inputs("outputs"), strict=True))
    seed = job.shared_seed("shuffles")
    passes = shuffle_spheres(
        TrialOutputs(group, [outputs[path] for path in group.paths]),
        load_arrays(job.input("group"), "decodable")["decodable"],
        draw_shuffles(group.trials, settings.shuffles, settings.cluster_shuffles, seed),
        settings.sphere_p,
        int(job.wildcard("chunk")),
        settings.shuffle_jobs,
    )
    save_arrays(job.output("passes"), passes=passes)
