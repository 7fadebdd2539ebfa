"""Write the claims table, the report and the RO-Crate."""

from typing import TYPE_CHECKING

from mnemoflow.io.files import save_text
from mnemoflow.provenance.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    for n in ("page", "claims", "config", "crate"):
        save_text("", job.output(n))
    save_text("", job.results / "claims.json")
