"""The methods paragraph, from the settings and data really used."""

from collections.abc import Mapping

import pandas as pd

from mnemoflow.cmr.settings import CmrSettings, uses_bold, uses_column, uses_default_atlas
from mnemoflow.io.source import Source

_PAPER = (
    "Kragel JE, Morton NW, Polyn SM (2015). Neural activity in the medial temporal lobe reveals "
    "the fidelity of mental time travel. Journal of Neuroscience 35(7), 2914–2926."
)


def citations() -> list[str]:
    return [_PAPER]


def methods(source: Source, settings: CmrSettings, tables: Mapping[str, pd.DataFrame]) -> str:
    sentences = _behavior(settings, tables["behavior"])
    if uses_bold(source, settings):
        sentences += _bold(source, settings, tables["thresholds"].set_index("model"))
    elif uses_column(settings):
        sentences += _column(settings)
    return " ".join(sentences)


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
_SCORES = "Score statistics, studentised with standard errors clustered by list,"
_EXCHANGE = "across lists of one length, within subject and output position"


def _drift(settings: CmrSettings) -> str:
    return (
        f"A polynomial of order {settings.drift_order} in elapsed recall time, and the interval "
        "since the last response, were regressed out of each subject's signal."
    )


def _column(settings: CmrSettings) -> list[str]:
    measure = f"The measure '{settings.signal_column}' at each recall was z-scored within"
    if settings.variant == "published":
        test = "Each deviance from the baseline was referred to a χ² distribution."
        return [f"{measure} list.", _LINKED, test]
    return [
        f"{measure} subject.",
        _drift(settings) if settings.time_column else "Drift over time was not removed.",
        _LINKED,
        f"{_SCORES} were tested with {settings.permutations:,} permutations of the signal "
        f"{_EXCHANGE}, corrected over the TR and RS models.",
    ]


def _bold(source: Source, settings: CmrSettings, thresholds: pd.DataFrame) -> list[str]:
    strict, first = settings.variant == "strict", thresholds.loc["tr"]
    regions = ", ".join(settings.regions) or "the mask"
    if uses_default_atlas(source, settings):
        regions = "medial temporal regions of the Harvard–Oxford and Jülich atlases, at 25%"
    cleaned = f", cleared of {', '.join(settings.confounds)}" if settings.confounds else ""
    sentences = [
        f"BOLD was smoothed ({settings.fwhm_mm:g} mm FWHM){cleaned} and interpolated "
        f"{settings.lag_s:g} s after the onset of each recall, in {first['voxels']:,.0f} voxels "
        f"({regions})."
    ]
    forming = f"at voxel p < {settings.voxel_p:g} ({settings.connectivity}-connected)"
    if strict:
        filtered = settings.high_pass_s and f"high-pass filtered at {settings.high_pass_s:g} s and "
        sentences += [
            f"Each run was {filtered or ''}z-scored over its recall periods.",
            _drift(settings),
            _LINKED,
            f"{_SCORES} formed clusters of one sign {forming}. "
            "Cluster mass was compared with the largest of "
            f"any model in {settings.permutations:,} permutations of the signal {_EXCHANGE}.",
        ]
    else:
        sentences += [
            "Samples were z-scored within list.",
            _LINKED,
            f"Deviances, referred to χ², formed clusters {forming}. Each model's extents were "
            f"compared with {settings.permutations:,} noise maps of the signal's smoothness "
            f"({first['fwhm_mm']:.1f} mm FWHM).",
        ]
    return [
        *sentences,
        f"Clusters were significant at corrected p < {settings.cluster_p:g}.",
        "Joint clusters were the overlaps of significant TR and RS clusters."
        if strict
        else "The joint model was tested within voxels significant for both others.",
        f"AICc weights were averaged within clusters and within {settings.bin_mm:g} mm "
        f"anterior–posterior bins, and compared with standard errors from {settings.bootstraps:,} "
        f"bootstrap samples of {'subjects' if strict else 'voxels'}; tests along that axis were "
        "Bonferroni-corrected.",
    ]
