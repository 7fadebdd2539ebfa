"""Groups of subjects, such as patients and controls."""

import re
from collections import Counter
from collections.abc import Sequence

from mnemoflow.errors import InputError, listing

MIN_GROUP_SUBJECTS = 3
MAX_GROUPS = 8


def count_groups(groups: Sequence[str], where: str) -> dict[str, int]:
    """The size of each group, given each subject's. Refuses groups that cannot be compared."""
    sizes = dict(sorted(Counter(map(str, groups)).items()))
    if blank := [name for name in sizes if not name.strip("-–—?. ")]:
        raise InputError(
            f"{where}: {listing(blank)} names no group. Fill it in, or use `exclude_subjects`."
        )
    plain = {name: re.sub(r"(?<=\d)[.,]0+$", "", name.casefold()) for name in sizes}
    spellings = Counter(plain.values())
    if alike := [name for name in sizes if spellings[plain[name]] > 1]:
        raise InputError(
            f"{where}: {listing(alike)} differ only in case or zeros. Spell each group one way."
        )
    if not 2 <= len(sizes) <= MAX_GROUPS:
        raise InputError(
            f"{where}: a comparison needs 2 to {MAX_GROUPS} groups, but the analysed subjects have "
            f"{listing(sizes)}. A measure of each subject belongs in `covariates`."
        )
    if small := [name for name, size in sizes.items() if size < MIN_GROUP_SUBJECTS]:
        raise InputError(
            f"{where}: a group needs {MIN_GROUP_SUBJECTS} analysed subjects, and {listing(small)} "
            f"has fewer ({', '.join(f'{name}: {size}' for name, size in sizes.items())}). Check "
            "the spelling, merge groups, or name their subjects in `exclude_subjects`."
        )
    return sizes
