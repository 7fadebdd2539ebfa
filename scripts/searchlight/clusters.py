"""Find the clusters of spheres whose output follows responses to related lures."""

from typing import TYPE_CHECKING

from mnemoflow.io.files import save_json
from mnemoflow.searchlight.analysis import (
    judge_clusters,
)
from mnemoflow.searchlight.data.reading import load_atlas
from mnemoflow.searchlight.data.work import (
    load_decodable,
    load_group,
    load_passes,
    load_test_tr,
)
from mnemoflow.searchlight.output.maps import (
    save_cluster_maps,
)
from mnemoflow.searchlight.output.tables import save_result
from mnemoflow.searchlight.settings import SearchlightSettings
from mnemoflow.workflow.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    settings, group = job.settings(SearchlightSettings), load_group(job.inputs("subjects"))
    decodable, passes = load_decodable(job.input("group")), load_passes(job.inputs("passes"))
    atlas, tr_s = load_atlas(settings, group.mask), load_test_tr(job.input("runs"), settings.test)
    found = judge_clusters(group, decodable, settings, job.seed, passes, atlas, tr_s)
    save_result(found.clusters, job.output("table"))
    save_result(found.windows, job.output("windows"))
    save_result(found.windows_by_subject, job.output("subject_windows"))
    save_result(found.trials, job.output("trials"))
    save_cluster_maps(found, group.mask, job.outputs("labels")[0].parent)
    save_json(found.untested, job.output("untested"))
