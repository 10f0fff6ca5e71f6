"""Telling the user what was decided for them."""

from __future__ import annotations

import logging

LOGGER = logging.getLogger("sphinpaint")


class Decisions(list[str]):
    """What one call has decided from the values. Each is logged once, however many frames agree."""

    def add(self, phrase: str) -> None:
        if phrase not in self:
            self.append(phrase)
            LOGGER.info("from the values: %s", phrase)
