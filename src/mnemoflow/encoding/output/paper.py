"""Published numbers, most from the Results of Bone and Buchsbaum (2021). Only claims read them."""

from typing import NamedTuple

DATA_SHA256 = "df9efc1cabb2f753b15ab24d10492e7977a24f25a616fb4a848edb4ba9a6bed8"
N_TRIALS = 2250
BOOTSTRAP_SAMPLES = 1000

# Chen et al. (2017), from the README of OpenNeuro's ds001132. That numbers the subjects without s5.
_SHERLOCK = (
    *(0.0764, 0.1857, 0.1558, 0.0924, 0.2262, 0.1007, 0.1811, 0.0861),
    *(0.1331, 0.1429, 0.2254, 0.1737, 0.1087, 0.1386, 0.0800, 0.2540),
)
SHERLOCK_SIMILARITY = dict(zip((f"s{n}" for n in range(1, 18) if n != 5), _SHERLOCK, strict=True))

ACCURACY_PERCENT = {  # mean and SD over subjects
    "accuracy": (83.3, 6.8),
    "old_accuracy": (81.7, 9.8),
    "lure_accuracy": (85.0, 10.7),
}
OLD_LURE_T = -1.07


class Printed(NamedTuple):
    """A coefficient and its p value, and the row of contrasts.tsv that holds ours."""

    figure: str
    estimate: float | None  # None where only p is printed
    p: float
    model: str
    quantity: str
    region: str
    level: str
    lure_accuracy: str = "any"
    other_region: str = "any"


_INTERACTION = ("within_feature", "lure_interaction")
_ITEM_INTERACTION = ("within_item", "lure_interaction")
_SLOPE, _ITEM_SLOPE = ("within_feature", "slope"), ("within_item", "slope")
_BETWEEN, _ITEM_BETWEEN = ("between_feature", "slope"), ("between_item", "slope")
_JOINT, _GIVEN_OTHER = ("within_calcarine", "calcarine_interaction"), ("within_calcarine", "slope")

COEFFICIENTS = (
    Printed("2a", 0.21, 0.001, *_INTERACTION, "posterior", "low"),
    Printed("2a", -0.10, 0.102, *_INTERACTION, "anterior", "low"),
    Printed("2b", 0.09, 0.045, *_INTERACTION, "posterior", "mean"),
    Printed("2b", -0.08, 0.112, *_INTERACTION, "anterior", "mean"),
    Printed("2c", 0.07, 0.120, *_ITEM_INTERACTION, "posterior", "item"),
    Printed("2c", -0.07, 0.204, *_ITEM_INTERACTION, "anterior", "item"),
    Printed("3a", 0.20, 0.021, *_SLOPE, "posterior", "low", "high"),
    Printed("3a", -0.18, 0.076, *_SLOPE, "anterior", "low", "high"),
    Printed("3a", 0.26, 0.018, *_SLOPE, "posterior", "high", "high"),
    Printed("3b", -0.22, 0.032, *_SLOPE, "posterior", "low", "low"),
    Printed("3b", 0.03, 0.380, *_SLOPE, "anterior", "low", "low"),
    Printed("3c", 0.15, 0.031, *_SLOPE, "posterior", "mean", "high"),
    Printed("3c", -0.18, 0.024, *_SLOPE, "anterior", "mean", "high"),
    Printed("3d", 0.15, 0.031, *_ITEM_SLOPE, "posterior", "item", "high"),
    Printed("3d", -0.12, 0.148, *_ITEM_SLOPE, "anterior", "item", "high"),
    Printed("4a", -0.10, 0.002, *_BETWEEN, "anterior", "low"),
    Printed("4a", 0.04, 0.064, *_BETWEEN, "posterior", "low"),
    Printed("4a", 0.05, 0.020, *_BETWEEN, "posterior", "mid"),
    Printed("4a", 0.06, 0.008, *_BETWEEN, "posterior", "high"),
    Printed("4a", 0.02, 0.064, *_BETWEEN, "posterior", "semantic"),
    Printed("4b", 0.04, 0.003, *_BETWEEN, "posterior", "mean"),
    Printed("4b", -0.04, 0.188, *_BETWEEN, "anterior", "mean"),
    Printed("4c", 0.02, 0.173, *_ITEM_BETWEEN, "posterior", "item"),
    Printed("4c", -0.04, 0.092, *_ITEM_BETWEEN, "anterior", "item"),
    Printed("5b", 0.24, 0.017, *_JOINT, "posterior", "low", "high"),
    Printed("5b", 0.12, 0.105, *_JOINT, "anterior", "low", "high"),
    Printed("5b", 0.02, 0.466, *_JOINT, "posterior", "low", "low"),
    Printed("5b", 0.01, 0.476, *_JOINT, "anterior", "low", "low"),
    Printed("5c", 0.46, 0.001, *_GIVEN_OTHER, "posterior", "low", "high", "high"),
    Printed("5c", -0.02, 0.890, *_GIVEN_OTHER, "posterior", "low", "high", "low"),
    Printed("5d", 0.35, 0.007, *_GIVEN_OTHER, "calcarine", "low", "high", "high"),
    Printed("5d", -0.12, 0.352, *_GIVEN_OTHER, "calcarine", "low", "high", "low"),
)

DIFFERENCES = (
    Printed("2a", None, 0.001, *_INTERACTION, "difference", "low"),
    Printed("2b", None, 0.010, *_INTERACTION, "difference", "mean"),
    Printed("2c", None, 0.042, *_ITEM_INTERACTION, "difference", "item"),
    Printed("3a", None, 0.006, *_SLOPE, "difference", "low", "high"),
    Printed("3a", None, 0.022, *_SLOPE, "difference", "mid", "high"),
    Printed("3a", None, 0.006, *_SLOPE, "difference", "high", "high"),
    Printed("3a", None, 0.045, *_SLOPE, "difference", "semantic", "high"),
    Printed("3b", None, 0.060, *_SLOPE, "difference", "low", "low"),
    Printed("3c", None, 0.004, *_SLOPE, "difference", "mean", "high"),
    Printed("3d", None, 0.005, *_ITEM_SLOPE, "difference", "item", "high"),
    Printed("4a", None, 0.001, *_BETWEEN, "difference", "low"),  # printed as an upper bound
    Printed("4b", None, 0.011, *_BETWEEN, "difference", "mean"),
    Printed("4c", None, 0.029, *_ITEM_BETWEEN, "difference", "item"),
    Printed("5b", None, 0.058, *_JOINT, "posterior", "low", "difference"),
)
