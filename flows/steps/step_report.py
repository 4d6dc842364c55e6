"""What a piece of work tells the person who asked for it."""

from collections.abc import Sequence
from dataclasses import dataclass

from flexcast.infra.monitoring.sentence_parts import listed


@dataclass(frozen=True)
class Report:
    summary: str
    warnings: tuple[str, ...] = ()

    def __add__(self, other: "Report") -> "Report":
        return Report(f"{self.summary}\n{other.summary}", self.warnings + other.warnings)


def named(asset_ids: Sequence[str]) -> str:
    """The first few of any number of assets."""
    return listed([repr(asset_id) for asset_id in asset_ids])


def sentence(clause: str) -> str:
    return f"{clause[0].upper()}{clause[1:]}."
