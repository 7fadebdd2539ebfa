"""Errors that users can mend by changing their files or settings."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

_MOST_SHOWN = 50


class InputError(ValueError):
    """A fault in a user's file or settings. It is shown without a traceback."""


class _Several(InputError):
    """Its text is cut short, so it also keeps every message."""

    messages: list[str]


def messages_of(error: InputError) -> list[str]:
    """The single problems that an error stands for."""
    return error.messages if isinstance(error, _Several) else [str(error)]


class Problems:
    """Gathers input errors, so that one message can list them all."""

    def __init__(self) -> None:
        self.messages: list[str] = []

    def add(self, message: str) -> None:
        if message not in self.messages:
            self.messages.append(message)

    @contextmanager
    def collect(self, prefix: str = "") -> Iterator[None]:
        """Note an `InputError` raised in the block and carry on after it."""
        try:
            yield
        except InputError as error:
            for message in messages_of(error):
                self.add(f"{prefix}{message}")

    def raise_any(self) -> None:
        """Raise one `InputError` that holds every problem, if there is any."""
        if len(self.messages) == 1:
            raise InputError(self.messages[0])
        if self.messages:
            lines = ["- " + text.replace("\n", "\n  ") for text in self.messages[:_MOST_SHOWN]]
            if len(self.messages) > _MOST_SHOWN:
                lines.append(f"- and {len(self.messages) - _MOST_SHOWN} more")
            error = _Several("\n".join([f"{len(self.messages)} problems:", *lines]))
            error.messages = list(self.messages)
            raise error


def listing(values: Iterable[object], most: int = 25) -> str:
    """Quote values for a message, cutting a long list short."""
    items = [repr(str(value)) for value in values]
    rest = f" and {len(items) - most} more" if len(items) > most else ""
    return (", ".join(items[:most]) or "none") + rest


def suggestion(word: str, known: Iterable[str]) -> str:
    """Return " Did you mean ...?" for the nearest known word, or nothing."""
    by_lower = {name.lower(): name for name in known}
    nearest = difflib.get_close_matches(word.lower(), by_lower, n=1)
    return f" Did you mean {by_lower[nearest[0]]!r}?" if nearest else ""


def counted(count: int, singular: str, plural: str | None = None) -> str:
    """A count with its noun, such as "1 run" or "1,200 runs"."""
    return f"{count:,} {singular if count == 1 else plural or singular + 's'}"
