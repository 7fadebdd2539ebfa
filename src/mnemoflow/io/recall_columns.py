"""How a recall table names its columns and trial types."""

from pydantic import Field

from mnemoflow.settings import Label, Settings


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
    study: Label = Field("study", description="The trial type of a studied item.")
    recall: Label = Field("recall", description="The trial type of a response.")
