"""`encoding`'s models of recognition: the real answers, with ranks that belong to other trials."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from mnemoflow.calibrate.experiment import Experiment, Family, Verdicts, any_positive
from mnemoflow.calibrate.experiments.encoding import ALPHA
from mnemoflow.calibrate.recordings import Shift
from mnemoflow.encoding.analysis import relate_to_recognition
from mnemoflow.encoding.models import CONTROLS
from mnemoflow.encoding.ranks import ITEM, POSTERIOR, Ranks, measure
from mnemoflow.encoding.settings import EncodingSettings

_SUBJECT_SD = 0.2  # Of the link, in SDs of the ranks.


def on_ranks(
    ranks: Ranks, models: Sequence[str], settings: EncodingSettings, scale: float
) -> Experiment:
    """Calibrate those `models` that the analysis could fit."""
    names = [measure(*each) for each in ranks.measures]
    frame = ranks.frame.reset_index(drop=True)
    by_subject = frame.groupby("subject")
    rows = list(by_subject.indices.values())
    within = (frame[names] - by_subject[names].transform("mean")).to_numpy(float)
    means = by_subject[names].mean()
    means, noise = means.fillna(means.mean()).to_numpy(float), pd.DataFrame(within).std().to_numpy()
    correct = frame["correct"].astype(float)
    correct = np.nan_to_num(correct - correct.groupby(frame["subject"]).transform("mean"))
    terms = {
        model: measure(POSTERIOR, ITEM if model.endswith(ITEM) else ranks.levels[0])
        for model in models
        if model.startswith("within")
    }
    planted = np.isin(names, list(terms.values()))

    def run(effect: float, seed: int) -> Verdicts:
        rng, made = np.random.default_rng(seed), np.empty_like(within)
        for own, mean in zip(rows, rng.permutation(means), strict=True):
            links = effect * planted + scale * _SUBJECT_SD * rng.standard_normal(len(names))
            shift = Shift.draw(len(own), rng)
            moved = shift.sign * np.roll(within[own], shift.steps, axis=0)
            made[own] = moved + mean + np.outer(correct[own], links * noise)
        remade = Ranks(
            pd.concat([frame.drop(columns=names), pd.DataFrame(made, columns=names)], axis=1)
        )
        results = relate_to_recognition(remade, settings, seed, list(terms) if effect else models)
        slopes = results.coefficients[~results.coefficients["term"].isin(CONTROLS)]
        if effect:
            tests = slopes[slopes["term"] == slopes["model"].map(terms)]
        else:
            tests = pd.concat([own[["model", "p"]] for own in (slopes, results.contrasts)])
        return {str(name): any_positive(own["p"], ALPHA) for name, own in tests.groupby("model")}

    families = [
        Family(
            model,
            f"any term or contrast of reactivation in the model {model}",
            ALPHA,
            f"The ranks of {terms[model]} are higher on correct trials than on wrong ones, by the "
            "size in their own SDs. That slope must be found."
            if model in terms
            else "",
        )
        for model in models
    ]
    design = (
        "For the models of recognition, each subject's own ranks were shifted circularly over "
        "their trials, and given a random sign and another subject's means."
    ) + bool(scale) * " Added to them were links that vary between subjects around zero."
    return Experiment(families, run, design)
