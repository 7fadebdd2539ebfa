"""Test decoding accuracy across subjects."""

from typing import TYPE_CHECKING

import pandas as pd

from mnemoflow.io.files import load_arrays, save_arrays
from mnemoflow.io.fmri.maps import save_map
from mnemoflow.io.tables import save_table
from mnemoflow.searchlight.data.work import load_group
from mnemoflow.searchlight.group import beats_chance
from mnemoflow.searchlight.settings import CLASSIFIERS, SearchlightSettings
from mnemoflow.searchlight.summaries import ACCURACY_COLUMNS, accuracy_rows
from mnemoflow.workflow.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    settings = job.settings(SearchlightSettings)
    group = load_group(job.inputs("subjects"))
    accuracy = group.stack("accuracy")
    mean, decodable = accuracy.mean(axis=0), beats_chance(accuracy, settings.accuracy_p)

    rows = [
        accuracy_rows(subject, load_arrays(path, "accuracy")["accuracy"], mask)
        for subject, path, mask in zip(group.subjects, group.paths, group.masks, strict=True)
    ]
    about = "Decoding of the two training states, in each subject's own mask."
    save_table(pd.concat(rows), job.output("table"), columns=ACCURACY_COLUMNS, description=about)
    for index, name in enumerate(CLASSIFIERS):
        about = f"Mean leave-one-run-out {name} accuracy across subjects."
        save_map(mean[index], group.mask, job.outputs("accuracy")[index], description=about)
        about = f"1 where {name} accuracy beats chance across subjects. All 0 for one subject."
        path = job.outputs("decodable")[index]
        save_map(decodable[index].astype("uint8"), group.mask, path, description=about)
    save_arrays(
        job.output("group"),
        mean=mean,
        decodable=decodable,
        subjects=len(accuracy),
        **group.mask.to_arrays(),
    )
