"""Messages that carry the arguments that they name, which the command line spells as flags."""

from __future__ import annotations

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


def bad_argument(name: str, complaint: str) -> ValueError:
    """Return an error whose message is an argument's name, followed by the complaint."""
    return ValueError(Message(Argument(name), f" {complaint}"))
