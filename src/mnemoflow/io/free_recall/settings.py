"""How an events table marks the words studied and recalled."""

from pydantic import Field

from mnemoflow.settings import Label, Labels, Selector, Settings


class FreeRecallEvents(Settings):
    """Selectors and columns. The defaults fit the Computational Memory Lab's BIDS data."""

    study: Selector = Field(
        {"trial_type": ["WORD"]}, description="Rows on which a word is presented."
    )
    recall: Selector = Field(
        {"trial_type": ["REC_WORD"]}, description="Rows on which a response begins."
    )
    vocalization: Selector = Field(
        {"trial_type": ["REC_WORD_VV"]},
        description="Rows on which a sound other than a response begins. May match nothing.",
    )
    recall_start: Selector = Field(
        {"trial_type": ["REC_START"]},
        description="Rows on which a recall period begins. May match nothing.",
    )
    nonwords: Labels = Field(
        ["<>", "VV"], description="Items that mark a recall row as a mere vocalisation."
    )
    item_column: Label = Field(
        "item_name",
        description="Column naming the word. Recalls are matched to their list's words by it, "
        "whatever the case.",
    )
    list_column: Label | None = Field(
        None,
        description="Column naming the list. Unset: `list` if the table has it; otherwise a new "
        "list begins with each word presented after a recall period.",
    )
    position_column: Label | None = Field(
        None,
        description="Column of serial positions. Unset: `serialpos` if the table has it; "
        "otherwise the order of onsets.",
    )
    first_list: int = Field(
        1, description="Lists with a lower number are practice, and are left out."
    )
