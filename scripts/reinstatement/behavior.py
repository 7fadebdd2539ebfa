"""Score each session's recall, and run the model networks on it."""

from collections import defaultdict
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from mnemoflow.io.files import save_arrays
from mnemoflow.io.free_recall.lists import StudyList, read_lists
from mnemoflow.reinstatement import behavior
from mnemoflow.reinstatement.output.tables import save_result
from mnemoflow.reinstatement.settings import ReinstatementSettings
from mnemoflow.workflow.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    settings = job.settings(ReinstatementSettings)
    sessions: dict[tuple[str, str | None], list[StudyList]] = defaultdict(list)
    for unit in job.units:
        path, name = Path(unit.details["events"]), unit.details["name"]
        lists = read_lists(path, settings.events, name, keep_untested=True)
        sessions[unit.subject, unit.details["session"]] += lists
    sequences = behavior.Sequences.of(
        [(subject, one) for (subject, _), lists in sessions.items() for one in lists]
    )
    early, late = settings.primacy_positions, settings.recency_positions
    tables = {
        "behavior": pd.DataFrame(
            behavior.score_session(*key, lists) for key, lists in sessions.items()
        ),
        "behavior_subjects": behavior.score_subjects(sequences, early, late),
        "lag_crp": behavior.lag_crp_table(sequences, settings.max_lag),
        "serial_position": behavior.serial_position_table(sequences),
        "networks": behavior.network_table(
            sequences, settings.networks, settings.max_lag, job.seed
        ),
    }
    save_arrays(job.output("sequences"), **vars(sequences))
    for name, table in tables.items():
        save_result(name, table, job.output(name))
