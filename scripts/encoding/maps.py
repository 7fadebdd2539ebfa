"""Write the maps of prediction accuracy, noise ceiling and unique variance."""

from typing import TYPE_CHECKING

from mnemoflow.encoding.data.work import load_decoding, load_sites
from mnemoflow.encoding.output.maps import save_maps
from mnemoflow.encoding.settings import EncodingSettings
from mnemoflow.workflow.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    features = job.settings(EncodingSettings).features
    assert features is not None
    subjects = ((load_decoding(path), load_sites(path)) for path in job.inputs("decoded"))
    save_maps(subjects, features, job.results / str(job.analysis) / "maps", job.output("shown"))
