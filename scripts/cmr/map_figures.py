"""Draw each model's map, and their support along the anterior–posterior axis."""

from typing import TYPE_CHECKING

from mnemoflow.cmr.output.plots_axis import draw_axis, draw_effects
from mnemoflow.cmr.output.plots_maps import draw_model
from mnemoflow.cmr.parameters import NEURAL_MODELS
from mnemoflow.cmr.settings import CmrSettings, map_name
from mnemoflow.io.fmri.maps import load_map
from mnemoflow.io.tables import load_table
from mnemoflow.workflow.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    maps = {path.name.removesuffix(".nii.gz"): path for path in job.inputs("maps")}
    regions, grid = load_map(job.input("regions"))
    clusters, behavior = load_table(job.input("clusters")), load_table(job.input("behavior"))
    settings = job.settings(CmrSettings)
    is_z, boundary_mm = settings.variant == "strict", settings.boundary_y_mm
    for model in NEURAL_MODELS:
        kinds = ("score" if is_z else "deviance", "dseg")
        tested, labels = (load_map(maps[map_name(model, kind)])[0] for kind in kinds)
        shown = tested * (labels > 0)
        draw_model(model, shown, regions > 0, grid, clusters, behavior, job.output(model), is_z)
    bins, pairs, trends = (load_table(job.input(name)) for name in ("bins", "pairs", "trends"))
    draw_axis(bins, pairs, trends, boundary_mm, job.output("axis"), tested=not is_z)
    bins, trends = (load_table(job.input(name)) for name in ("effects", "effect_trends"))
    labels = load_map(job.input("bin_map"))[0]
    draw_effects(bins, trends, labels, grid, boundary_mm, job.output("effects"))
