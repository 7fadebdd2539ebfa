"""State the searchlight's claims and methods."""

from typing import TYPE_CHECKING

import numpy as np

from mnemoflow.io.files import load_arrays, load_json
from mnemoflow.io.fmri.maps import load_map
from mnemoflow.io.tables import load_table
from mnemoflow.report.summary import save_summary
from mnemoflow.searchlight.output.claims import (
    Findings,
    behavior_claims,
    decoding_claims,
    readout_claims,
)
from mnemoflow.searchlight.output.text import ControlTest, citations, methods
from mnemoflow.searchlight.settings import CLASSIFIERS, SearchlightSettings
from mnemoflow.workflow.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    settings = job.settings(SearchlightSettings)

    def maps(name: str, windowed: bool = True) -> dict[str, np.ndarray]:
        volumes = [load_map(path)[0] for path in job.inputs(name)]
        volumes = [v.reshape(*v.shape[:3], -1) if windowed else v for v in volumes]
        return dict(zip(CLASSIFIERS, volumes, strict=True))

    claims = []
    if job.source.truth and (planted := job.source.truth / "searchlight.npz").exists():
        truth, accuracy = load_arrays(planted), maps("accuracy", windowed=False)
        if settings.test is not None:
            found = Findings(accuracy, maps("labels"), maps("d_rl"), maps("d_studied"))
            claims += readout_claims(found, truth, settings)
        claims += decoding_claims(accuracy, truth)
        claims += behavior_claims(load_table(job.input("behavior_tests")), truth)
    n_subjects = load_table(job.input("accuracy_table")).subject.nunique()
    n_complete = 0
    for path in job.inputs("trials"):
        n_complete = int((load_table(path).drop(columns="subject") > 0).all(axis=1).sum())
    untested = load_json(job.inputs("untested")[0]) if settings.test else {}
    controls = []
    for path in job.inputs("control_shown"):
        saved = load_arrays(path, "contrasts", "subjects", "untested")
        controls += [
            ControlTest(str(name), int(n), str(why))
            for name, n, why in zip(
                saved["contrasts"], saved["subjects"], saved["untested"], strict=True
            )
        ]
    paragraph = methods(settings, n_subjects, n_complete, untested, controls)
    save_summary(job, claims=claims, methods=paragraph, citations=citations(settings))
