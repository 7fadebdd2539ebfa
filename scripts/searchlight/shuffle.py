"""Put one chunk of spheres through all the shuffles."""

from typing import TYPE_CHECKING

from mnemoflow.searchlight.analysis import (
    shuffle_responses,
)
from mnemoflow.searchlight.data.work import (
    load_decodable,
    load_group,
    save_passes,
)
from mnemoflow.searchlight.settings import SearchlightSettings
from mnemoflow.workflow.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    settings = job.settings(SearchlightSettings)
    group = load_group(job.inputs("subjects"), job.inputs("outputs"))
    decodable, seed = load_decodable(job.input("group")), job.shared_seed("shuffles")
    chunk = int(job.wildcard("chunk"))
    passes = shuffle_responses(group, decodable, settings, seed, chunk, settings.shuffle_jobs)
    save_passes(passes, job.output("passes"))
