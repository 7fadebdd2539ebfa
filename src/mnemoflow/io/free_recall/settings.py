"""How events files and recall tables mark the words studied and recalled."""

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
    category_column: Label | None = Field(
        None,
        description="Column naming each studied word's category. Unset: `category` if the table "
        "has it.",
    )
    first_list: int = Field(
        1, description="Lists with a lower number are practice, and are left out."
    )


class RecallColumns(Settings):
    """The defaults are psifr's long format."""

    subject: Label = Field("subject", description="Column naming the subject.")
    session: Label = Field(
        "session",
        description="Column naming the session, within which lists are numbered. May be absent.",
    )
    list: Label = Field("list", description="Column naming the list.")
    trial_type: Label = Field("trial_type", description="Column that tells study from recall.")
    position: Label = Field(
        "position",
        description="Column of serial positions at study and output positions at recall.",
    )
    item: Label = Field("item", description="Column naming the item, in any case.")
    category: Label = Field(
        "category", description="Column naming each studied item's category. May be absent."
    )
    study: Label = Field("study", description="The trial type of a studied item.")
    recall: Label = Field("recall", description="The trial type of a response.")
