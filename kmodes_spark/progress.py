"""Where a run says what it is doing. The library logs; the commands print."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager

from kmodes_spark.privacy import without_contact_details

logger = logging.getLogger("kmodes_spark")
logger.addHandler(logging.NullHandler())


class Progress:
    """Keeps a run's warnings, notices and time by phase. Subclasses choose how they are shown."""

    def __init__(self) -> None:
        self.warnings: list[str] = []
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
        text = without_contact_details(text)
        self.notices.append(text)
        self.show(text)

    def warn(self, text: str) -> None:
        text = without_contact_details(text)
        if text not in self.warnings:
            self.warnings.append(text)
            self.show(f"Warning: {text}")
