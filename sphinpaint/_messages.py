"""Messages that carry the arguments that they name, so that each door can spell them its way."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple


class Argument(NamedTuple):
    """The mention of an argument, with or without a value for it."""

    name: str
    value: str | None = None  # as Python code

    def __str__(self) -> str:
        return self.name if self.value is None else f"{self.name}={self.value}"


class Message(str):
    """The text of an error, which keeps the parts that it was joined from."""

    parts: tuple[str | Argument, ...]

    def __new__(cls, *parts: str | Argument) -> Message:
        message = super().__new__(cls, "".join(map(str, parts)))
        message.parts = parts
        return message

    def spelt(self, spell: Callable[[Argument], str]) -> str:
        """Return the text with the arguments spelt as another door has them."""
        return "".join(part if isinstance(part, str) else spell(part) for part in self.parts)


def bad_argument(name: str, complaint: str) -> ValueError:
    """Return an error whose message is an argument's name, followed by the complaint."""
    return ValueError(Message(Argument(name), f" {complaint}"))
