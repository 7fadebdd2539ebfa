"""Released functions of `encoding`."""

from pathlib import Path

import pandas as pd

from mnemoflow.encoding.analysis import decode_recall, extract_features
from mnemoflow.encoding.data.features import Stimuli
from mnemoflow.encoding.data.reading import open_subject
from mnemoflow.encoding.data.work import Features, save_decoding
from mnemoflow.encoding.settings import EncodingSettings, FeatureSettings
from mnemoflow.io.units import Unit


def compute_features(
    folder: Path, settings: FeatureSettings, with_video: bool
) -> tuple[Features, pd.DataFrame]:
    """The compressed features of all stimuli in `folder`, and the table of layers."""
    stimuli = Stimuli(folder, settings, with_video)
    extracted = extract_features(stimuli, EncodingSettings(features=settings))
    return stimuli.index(extracted.features), extracted.layers


def analyze_subject(
    unit: Unit, features: Features, settings: EncodingSettings, seed: int, output: Path
) -> None:
    """Estimate responses, fit the encoding models, decode, and save the result by parcel."""
    runs = open_subject(unit, features, settings)
    save_decoding(decode_recall(runs, features.layers(), settings, seed), output)
