"""Find the clusters of spheres whose output follows responses to related lures."""

from typing import TYPE_CHECKING

import numpy as np

from mnemoflow import notes
from mnemoflow.io.files import load_arrays, save_json
from mnemoflow.io.fmri.maps import save_map
from mnemoflow.io.tables import save_table
from mnemoflow.searchlight import summaries as tables
from mnemoflow.searchlight.data.work import load_group
from mnemoflow.searchlight.group import Clusters, find_clusters, why_clusters_untested
from mnemoflow.searchlight.settings import CLASSIFIERS, SearchlightSettings
from mnemoflow.searchlight.spheres import find_spheres, sphere_size
from mnemoflow.stats.clusters import VoxelGraph
from mnemoflow.workflow.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    settings = job.settings(SearchlightSettings)
    assert settings.test is not None
    group = load_group(job.inputs("subjects"))
    mask, measures = group.mask, group.stack("measures")
    if settings.variant == "strict":
        incomplete = np.isnan(measures[:, 0, :, 0, 0]).any(axis=1)
        measures[incomplete] = np.nan
        for subject in np.array(group.subjects)[incomplete]:
            notes.exclude("subject", subject, "left out of the cluster test: needs both measures")

    chunks = [load_arrays(path)["passes"] for path in job.inputs("passes")]
    decodable = load_arrays(job.input("group"), "decodable")["decodable"]
    save_json(why_clusters_untested(measures, decodable, settings), job.output("untested"))
    found = find_clusters(
        measures,
        decodable,
        np.concatenate(chunks) if chunks else None,
        VoxelGraph(mask.inside, settings.connectivity),
        settings,
        job.seed,
    )
    clusters = Clusters(tables.number_clusters(found), found.p)
    significant = np.where(clusters.p < settings.cluster_p, clusters.labels, 0)
    spheres = find_spheres(mask.inside, *sphere_size(settings, mask.grid))
    means, atlas = tables.subject_mean(measures), tables.load_atlas(settings, mask)

    by_subject = tables.measures_by_subject(significant, measures, group.subjects)
    save_table(
        tables.describe_clusters(clusters, means, spheres, mask, atlas, settings.cluster_p),
        job.output("table"),
        columns=tables.SPHERE_CLUSTER_COLUMNS,
        description="Clusters of spheres that pass the accuracy test and both behavioural tests.",
    )
    save_table(
        tables.measures_by_window(by_subject, settings.test.windows_scans),
        job.output("windows"),
        columns=tables.WINDOW_COLUMNS,
        description="Both measures in each significant cluster, by classifier and window.",
    )
    save_table(
        by_subject,
        job.output("subject_windows"),
        columns=tables.SUBJECT_WINDOW_COLUMNS,
        description="Each subject's measures in each significant cluster.",
    )
    save_table(
        tables.trial_counts(group.subjects, group.trials),
        job.output("trials"),
        columns=tables.TRIAL_COLUMNS,
        description="Test trials that are answered and whose windows lie inside the run.",
    )

    for index, name in enumerate(CLASSIFIERS):
        density = np.array([spheres.density(labels > 0) for labels in significant[index]])
        for output, values, about in (
            ("labels", significant[index], "Number of the significant cluster of each centre"),
            ("density", density.astype(np.int32), "Significant spheres that hold each voxel"),
            ("d_rl", means[index, 0], "Mean D_RL across subjects"),
            ("d_studied", means[index, 1], "Mean D_STUDIED across subjects"),
        ):
            about = f"{about}, for {name}. One volume for each window."
            save_map(values, mask, job.outputs(output)[index], description=about)
