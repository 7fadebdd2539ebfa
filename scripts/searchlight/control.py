"""Test the control contrasts across subjects."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy.special import ndtri

from mnemoflow import notes
from mnemoflow.io.files import save_arrays
from mnemoflow.io.fmri.maps import save_map
from mnemoflow.io.tables import save_table
from mnemoflow.searchlight.data.work import load_group
from mnemoflow.searchlight.group import one_sample_t, two_sided_clusters, why_contrast_untested
from mnemoflow.searchlight.settings import CONTRASTS, SearchlightSettings, wanted_contrasts
from mnemoflow.searchlight.summaries import CONTROL_COLUMNS, control_rows, load_atlas
from mnemoflow.stats.clusters import VoxelGraph
from mnemoflow.stats.permutation import sign_flips
from mnemoflow.workflow.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    settings = job.settings(SearchlightSettings)
    group = load_group(job.inputs("subjects"))
    mask, effects, z = group.mask, group.stack("control"), group.stack("control_z")
    graph, atlas = VoxelGraph(mask.inside, settings.connectivity), load_atlas(settings, mask)

    names, tables = wanted_contrasts(settings), []
    shown, counts = np.zeros((len(names), mask.n_voxels)), np.zeros(len(names), dtype=int)
    for row, name in enumerate(names):
        index = list(CONTRASTS).index(name)
        has = ~np.isnan(effects[:, index, 0])
        counts[row] = n = int(has.sum())
        for subject in np.array(group.subjects)[~has]:
            reason = f"left out of the control contrast {name}: too few events to estimate it"
            notes.exclude("subject", subject, reason)
        if n > 1 and 2 * 0.5**n >= settings.cluster_p:
            notes.warn(
                f"Two-sided sign flips of {n} subjects cannot give a p below "
                f"{settings.cluster_p:g}, so no cluster of {name} can be significant."
            )
        if n == 1:
            own = z[has, index][0]
            shown[row] = own * (np.abs(own) > -ndtri(settings.sphere_p / 2))
        elif n > 1:
            flips = sign_flips(n, settings.sign_flips, np.random.default_rng([job.seed, index]))
            labels, p = two_sided_clusters(effects[has, index], flips, graph, settings.sphere_p)
            t = one_sample_t(effects[has, index])
            shown[row] = np.where(p < settings.cluster_p, t, 0)
            table = control_rows(labels, t, p, mask, atlas, settings.cluster_p)
            tables += [table.assign(contrast=name, subjects=n)] if len(table) else []
            path = job.output("table").parents[1] / "maps" / f"desc-{name}_t.nii.gz"
            save_map(t, mask, path, description=f"{CONTRASTS[name].title}: t across {n} subjects.")

    save_table(
        pd.concat(tables)[list(CONTROL_COLUMNS)] if tables else pd.DataFrame(),
        job.output("table"),
        columns=CONTROL_COLUMNS,
        description="Clusters of the mass-univariate control contrasts. Empty for one subject.",
    )
    save_arrays(
        job.output("shown"),
        contrasts=names,
        shown=shown,
        subjects=counts,
        untested=[why_contrast_untested(n, settings.cluster_p) for n in counts],
        **mask.to_arrays(),
    )
