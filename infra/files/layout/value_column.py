"""A column whose cells are sent, and the channel of a meter that it stands for."""

from dataclasses import dataclass

from flexcast.infra.files.cells.lexicon import Meaning
from flexcast.infra.files.cells.meanings import Phrase
from flexcast.infra.files.cells.units import Unit


@dataclass(frozen=True)
class Channel:
    """One of the series that a meter's net use is made of."""

    is_fed_in: bool = False
    is_phase: bool = False
    """Every phase counts at all times, while a tariff may be left empty outside its hours."""

    @classmethod
    def named(cls, name: Phrase) -> "Channel":
        return cls(flow_of(name) in FED_IN, name.has(Meaning.PHASE))


@dataclass(frozen=True)
class ValueColumn:
    index: int
    unit: Unit | None
    """None where each row gives its own."""
    key: str | None = None
    """The asset or zone that the column's name gives."""
    quantity: str = ""
    """Which variable of the weather, or of the grid."""
    channel: Channel = Channel()


FED_IN = (Meaning.EXPORT, Meaning.PRODUCTION)
_FLOWS = (
    Meaning.BEHIND_METER,
    Meaning.EXPORT,
    Meaning.PRODUCTION,
    Meaning.IMPORT,
    Meaning.USE,
    Meaning.STORAGE,
)


def flow_of(name: Phrase) -> Meaning | None:
    """Which way its energy goes. Of several words the narrowest counts, as in "Export usage"."""
    if name.has(Meaning.PRODUCTION) and name.has(Meaning.IMPORT):
        return Meaning.BEHIND_METER  # "Delivered solar" may be read either way.
    return next((flow for flow in _FLOWS if name.has(flow)), None)


def is_part(name: Phrase) -> bool:
    return name.has(Meaning.TARIFF, Meaning.PHASE)
