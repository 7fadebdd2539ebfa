"""Assign channels to regions from the anatomical labels of their contacts."""

import re
from collections.abc import Mapping, Sequence
from fnmatch import fnmatchcase
from typing import TYPE_CHECKING

from mnemoflow.errors import InputError, listing

if TYPE_CHECKING:
    from mnemoflow.io.ieeg.channels import Channels

# Talairach Daemon, Desikan-Killiany, Neuromorphometrics and hippocampal subfield labels. The
# Daemon's "Limbic Lobe" is left out: it spans the medial temporal lobe and the cingulate gyrus,
# so the next, finer column decides.
LOBES = {
    "temporal": [
        *("*temporal*", "*hippocamp*", "*amygdala*", "*entorhinal*", "*perirhinal*"),
        *("fusiform*", "*[-_]fusiform*", "fug *"),  # but not the occipital fusiform gyrus
        *("*planum*", "*subiculum*", "*dentate gyrus*", "uncus", "bankssts", "mtl*", "ca[1-4]"),
        *("dg", "sub", "ec", "erc", "prc", "phc", "amy", "ba3[56]"),
    ],
    "frontal": [
        *("*frontal*", "*precentral*", "*paracentral*", "*orbital*", "*rectus*", "rectal gyrus"),
        *("parsopercularis", "parstriangularis", "*supplementary motor*", "dlpfc"),
    ],
    "parietal": [
        "*parietal*",
        "*postcentral*",
        "*supramarginal*",
        "*angular gyrus*",
        "*precuneus*",
    ],
    "occipital": ["*occipital*", "*cuneus*", "*lingual*", "*calcarine*"],
}
SCALP_COLUMN = "scalp_site"
"""The label that each scalp channel is given, such as "left frontal"."""

STANDARD_SPACES = ("mni", "talairach", "fsaverage")
"""How the names of the spaces begin whose coordinates are those of a template brain."""

LABEL_COLUMNS = [
    *("stein.region", "das.region", "lobe", "region1", "ind.region", "wb.region"),
    *("region", "anat", "location", SCALP_COLUMN),
]

_HEMISPHERE = re.compile(r"^(ctx[-_ ])?(left|right|midline|lh|rh|l|r)[-_ ]")


def contact_region(labels: Sequence[str], regions: Mapping[str, Sequence[str]]) -> str:
    """Return the first region that fits the first label that fits any, or empty text."""
    for label in labels:
        spellings = (label.lower(), _HEMISPHERE.sub("", label.lower()))
        for region, patterns in regions.items():
            if any(
                fnmatchcase(text, pattern.lower()) for text in spellings for pattern in patterns
            ):
                return region
    return ""


def channel_regions(
    channels: "Channels", regions: Mapping[str, Sequence[str]], columns: Sequence[str]
) -> list[str]:
    """Return each channel's region; empty text if it has none, or its contacts lie in two."""
    present = channels.label_columns.tolist()
    keys = ["_".join(column.lower().split()) for column in columns]
    if repeated := [key for key in keys if present.count(key) > 1]:
        raise InputError(
            f"The electrodes table has more than one column named {listing(repeated)} "
            "(case and spaces do not count). Rename or remove one."
        )
    labels = channels.labels[:, :, [present.index(key) for key in keys if key in present]]
    found = [{contact_region(one, regions) for one in pair} - {""} for pair in labels.tolist()]
    return [min(names) if len(names) == 1 else "" for names in found]
