"""Where a run says what it is doing. The library logs; the commands print."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TypedDict

from kmodes_spark.cautions import Caution
from kmodes_spark.privacy import without_contact_details

logger = logging.getLogger("kmodes_spark")
logger.addHandler(logging.NullHandler())


class Messages(TypedDict):
    """What a report holds of all that was said."""

    warnings: list[str]
    warning_codes: list[str]
    notices: list[str]


class Progress:
    """Keeps a run's warnings, notices and time by phase. Subclasses choose how they are shown."""

    def __init__(self) -> None:
        self.warnings: list[Caution] = []
        self.notices: list[str] = []
        self.seconds: dict[str, float] = {}

    def show(self, text: str) -> None:
        logger.info(text)

    def enter(self, description: str) -> None:
        self.show(description)

    @contextmanager
    def phase(self, name: str, description: str) -> Iterator[None]:
        self.enter(description)
        start = time.perf_counter()
        yield
        self.seconds[name] = self.seconds.get(name, 0) + time.perf_counter() - start

    def notice(self, text: str) -> None:
        text = self.made_safe(text)
        self.notices.append(text)
        self.show(text)

    def warn(self, caution: Caution) -> None:
        caution = caution._replace(text=self.made_safe(caution.text))
        if caution not in self.warnings:
            self.warnings.append(caution)
            self.show(f"Warning: {caution.text}")

    def made_safe(self, text: str) -> str:
        """Take out of a notice or a warning what may be neither shown nor stored."""
        return without_contact_details(text)

    def messages(self) -> Messages:
        """List what has been said so far."""
        return {
            "warnings": [caution.text for caution in self.warnings],
            "warning_codes": [caution.code for caution in self.warnings],
            "notices": list(self.notices),
        }
