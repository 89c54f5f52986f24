"""Measurements of speed and memory, each against the project's target for it."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Measurement:
    """A measured figure. The target is an upper bound unless `at_least`."""

    name: str
    value: float
    unit: str
    target: float | None = None
    at_least: bool = False

    @property
    def met(self) -> bool:
        if self.target is None:
            return True
        return self.value >= self.target if self.at_least else self.value <= self.target
