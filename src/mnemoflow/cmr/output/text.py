"""The methods paragraph, from the settings and data really used."""

from collections.abc import Mapping

import pandas as pd

from mnemoflow.cmr.settings import (
    CmrSettings,
    NamedModel,
    uses_bold,
    uses_column,
    uses_default_atlas,
)
from mnemoflow.io.source import Source

_PAPER = (
    "Kragel JE, Morton NW, Polyn SM (2015). Neural activity in the medial temporal lobe reveals "
    "the fidelity of mental time travel. Journal of Neuroscience 35(7), 2914–2926."
)


def citations() -> list[str]:
    return [_PAPER]


def methods(source: Source, settings: CmrSettings, tables: Mapping[str, pd.DataFrame]) -> str:
    sentences = _behavior(settings, tables["behavior"])
    if "parameters" in tables and "subjects" in set(tables["parameters"].get("errors_over", ())):
        sentences.append(
            f"Standard errors and 95% intervals came from {settings.refits:,} refits to bootstrap "
            "samples of subjects."
        )
    if uses_bold(source, settings):
        sentences += _bold(source, settings, tables["thresholds"].set_index("model"))
    elif uses_column(settings):
        sentences += _column(settings, tables.get("link", pd.DataFrame()))
    return " ".join([*sentences, *_models(settings, tables)])


def _behavior(settings: CmrSettings, behavior: pd.DataFrame) -> list[str]:
    lists = behavior.groupby("list_length")["lists"].first()
    sizes = ", ".join(f"{count:,} lists of {length} items" for length, count in lists.items())
    search = (
        f"quasi-Newton searches with exact gradients from {settings.starts} random starts"
        if settings.optimizer == "gradient"
        else f"{settings.starts} swarms of 40 particles"
    )
    sentences = [
        "The context maintenance and retrieval model (Kragel et al., 2015) was fitted by maximum "
        f"likelihood to the pooled recall sequences of {sizes}, after removing repeats and "
        f"intrusions, using {search}.",
        "Start-of-list context was reinstated before "
        f"{'the first' if settings.start_context == 'first' else 'every'} recall attempt.",
        f"The fitted model generated {settings.generated_lists:,} lists of each length for "
        "comparison with the data.",
    ]
    return (
        [*sentences, "Each subject was also fitted alone."] if settings.per_subject else sentences
    )


_LINKED = (
    "The signal modulated context reinstatement (TR model), the stopping rule (RS model) or both "
    "(joint model), and all parameters were refitted, with subjects pooled as a fixed effect."
)


def _test(settings: CmrSettings, table: pd.DataFrame) -> tuple[str, str] | None:
    """The statistic and the null distribution of the test in ``table``, if one was made."""
    inference = table["inference"].iloc[0] if "inference" in table else "lists"
    if inference == "subjects":
        flips = min(settings.permutations, 2 ** int(table["units"].iloc[0]) - 1)
        return "The t statistics of the subjects' scores", f"{flips:,} flips of the subjects' signs"
    return (
        None
        if inference == "not tested"
        else (
            "Score statistics, studentised with standard errors clustered by list,",
            f"{settings.permutations:,} permutations of the signal across lists of one length, "
            "within subject and output position",
        )
    )


_UNTESTED = "There were too few lists or subjects to test the link."
_TRENDS = "Session means and trends over a session's lists were removed."


def _drift(settings: CmrSettings) -> str:
    return (
        f"A polynomial of order {settings.drift_order} in elapsed recall time, and the interval "
        "since the last response, were regressed out of each subject's signal."
    )


def _column(settings: CmrSettings, link: pd.DataFrame) -> list[str]:
    measure = f"The measure '{settings.signal_column}' at each recall was z-scored within"
    if settings.variant == "published":
        test = "Each deviance from the baseline was referred to a χ² distribution."
        return [f"{measure} list.", _LINKED, test]
    made = _test(settings, link)
    return [
        f"{measure} subject.",
        _TRENDS,
        _drift(settings) if settings.time_column else "Drift over time was not removed.",
        _LINKED,
        "{} were tested with {}, corrected over the TR and RS models.".format(*made)
        if made
        else _UNTESTED,
    ]


def _bold(source: Source, settings: CmrSettings, thresholds: pd.DataFrame) -> list[str]:
    strict, first = settings.variant == "strict", thresholds.loc["tr"]
    regions = ", ".join(settings.regions) or "the mask"
    if uses_default_atlas(source, settings):
        regions = "medial temporal regions of the Harvard–Oxford and Jülich atlases, at 25%"
    cleaned = f", cleared of {', '.join(settings.confounds)}" if settings.confounds else ""
    smoothed = (
        f"BOLD was smoothed ({settings.fwhm_mm:g} mm FWHM){cleaned} and analysed in "
        f"{first['voxels']:,.0f} voxels ({regions})."
    )
    sampled = f"interpolated {settings.lag_s or 0:g} s after the onset of each recall"
    forming = f"at voxel p < {settings.voxel_p:g} ({settings.connectivity}-connected)"
    level = f"Clusters were significant at corrected p < {settings.cluster_p:g}."
    bins = f"{settings.bin_mm:g} mm anterior–posterior bins"
    if not strict:
        return [
            smoothed,
            f"It was {sampled}, and z-scored within list.",
            _LINKED,
            f"Deviances, referred to χ², formed clusters {forming}. Each model's extents were "
            f"compared with {settings.permutations:,} noise maps of the signal's smoothness "
            f"({first['fwhm_mm']:.1f} mm FWHM).",
            level,
            "The joint model was tested within voxels significant for both others.",
            f"AICc weights were averaged within clusters and within {bins}, and compared with "
            f"standard errors from {settings.bootstraps:,} bootstrap samples of voxels; tests "
            "along that axis were Bonferroni-corrected.",
        ]
    slow = f", changes slower than {settings.high_pass_s:g} s" if settings.high_pass_s else ""
    sentences = [
        smoothed,
        f"In each subject and voxel, each recall period's mean{slow}, the mean course of those "
        "periods, and the mean responses to every spoken word and to the end of search were "
        "regressed out; those courses were modelled with cubic splines, with no assumed "
        "haemodynamic response.",
        "The signal at a recall was the best linear prediction of its own canonical response from "
        "the residuals, z-scored within subject."
        if settings.lag_s is None
        else f"The residuals were {sampled}, and z-scored within subject.",
        _TRENDS,
        _drift(settings),
        _LINKED,
    ]
    if (made := _test(settings, thresholds)) is None:
        return [*sentences, _UNTESTED]
    return [
        *sentences,
        f"{made[0]} formed clusters of one sign {forming}. Cluster mass was compared with the "
        f"largest of any model in {made[1]}.",
        level,
        "Joint clusters were the overlaps of significant TR and RS clusters.",
        f"Each subject's signed effects were averaged over all voxels of {bins}. Given "
        f"{settings.least_subjects} subjects or more, their linear trends were tested by flipping "
        "subjects' signs, corrected by the largest t.",
    ]


def _models(settings: CmrSettings, tables: Mapping[str, pd.DataFrame]) -> list[str]:
    sentences = []
    if "model_comparison" in tables:
        described = "; ".join(f"{name}: {_changes(one)}" for name, one in settings.models.items())
        sentences.append(
            f"Further models ({described}) were compared with the baseline by the likelihood of "
            f"held-out {settings.hold_out}, in {tables['model_comparison']['folds'].iloc[0]} folds."
        )
    for name in {"model_links", "model_map_links"}.intersection(tables):
        if made := _test(settings, tables[name]):
            how = "by cluster mass against" if name == "model_map_links" else "with"
            sentences.append(f"Their links were tested as one family, {how} {made[1]}.")
    if settings.recoveries:
        sentences.append(
            f"Each model was refitted to {settings.recoveries:,} simulated studies of the same "
            "size, whose parameters were drawn around its estimates."
        )
    return sentences


def _changes(model: NamedModel) -> str:
    source = (
        "cosines of word vectors"
        if model.vectors
        else "a table"
        if model.similarity
        else "categories"
    )
    changes = [
        *(f"{name} free" for name in model.free if name not in model.bounds),
        *(f"{name} from {low:g} to {high:g}" for name, (low, high) in model.bounds.items()),
        *(f"{name} = {value:g}" for name, value in model.fixed.items()),
        *(f"{name} linked to the signal" for name in model.link),
        *([f"similarity from {source}"] if model.semantic_terms else []),
        *([f"start context before {model.start_context} attempt"] if model.start_context else []),
    ]
    return ", ".join(changes).replace("before first", "before the first") or "no change"
