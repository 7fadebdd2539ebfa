"""Open a calibration on a finished analysis, by the readers and files that its jobs use."""

from pathlib import Path

from mnemoflow import notes
from mnemoflow.calibrate.analysis import count_sets, run_sets
from mnemoflow.calibrate.data.inputs import Given, reader
from mnemoflow.calibrate.data.reading import cut_units, open_experiment
from mnemoflow.calibrate.data.work import save_patches
from mnemoflow.workflow.analysis import Analysis
from mnemoflow.workflow.check import find_units
from mnemoflow.workflow.config import load_config
from tests.running import ROOT


def on_demo(results, name, folder, **changes):
    """The demo's data hold strong real effects, which must not reach a null set."""
    analyses = {name: {"calibrate": {}} | changes}
    config = load_config(
        [ROOT / "config/config.yaml"], {"results": str(results), "analyses": analyses}
    )
    source, settings = Analysis(name, config).source, config.analyses[name]
    with notes.recording(quiet=True):
        units = find_units(source, settings)
    made = reader(settings.method).made_files(source, settings, units)
    given = Given(source, settings, units, {own: results / name / own for own in made})
    save_patches(cut_units(units, given), path := Path(folder, "patches.npz"))
    return open_experiment([path], given)


def counts(experiment, effect, sets):
    """Each family's positives and sets."""
    outcomes = run_sets(experiment.run, [(effect, number) for number in range(sets)], 1)
    assert not any(outcome.refusal for outcome in outcomes)
    table = count_sets(experiment.families, outcomes)
    return {row.family: (row.positives, row.sets) for row in table.itertuples()}
