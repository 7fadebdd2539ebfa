"""Draw the significant clusters, and both measures in each."""

from typing import TYPE_CHECKING

from mnemoflow.io.files import load_json
from mnemoflow.io.fmri.maps import load_map
from mnemoflow.io.tables import load_table
from mnemoflow.searchlight.data.work import load_test_tr
from mnemoflow.searchlight.output.plots import CLUSTERS_PER_FIGURE, plot_density, plot_windows
from mnemoflow.searchlight.settings import CLASSIFIERS, SearchlightSettings
from mnemoflow.workflow.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    settings = job.settings(SearchlightSettings)
    assert settings.test is not None
    spans = settings.test.spans(load_test_tr(job.input("runs"), settings.test))
    untested = load_json(job.input("untested"))
    for name, source in zip(CLASSIFIERS, job.inputs("density"), strict=True):
        density, grid = load_map(source)
        plot_density(name, density, grid, spans, settings.cluster_p, untested, job.output(name))

    clusters, windows = load_table(job.input("clusters")), load_table(job.input("windows"))
    clusters, first = clusters[clusters.significant], job.output("windows")
    for page, start in enumerate(range(0, max(len(clusters), 1), CLUSTERS_PER_FIGURE), start=1):
        path = first if page == 1 else first.with_stem(f"{first.stem}_{page}")
        plot_windows(clusters.iloc[start : start + CLUSTERS_PER_FIGURE], windows, untested, path)
