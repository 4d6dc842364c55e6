"""The [fetch] section of the settings. Tokens are no part of it: they come from the environment."""

from dataclasses import dataclass, fields
from urllib.parse import urlsplit

PRICE_SOURCES = ("energinet", "entsoe")
_THIS_MACHINE = ("localhost", "127.0.0.1", "::1")


@dataclass(frozen=True)
class FetchOptions:
    """Where prices and weather come from. `serve` fetches each of them only if it is set up."""

    prices: str = "off"
    """energinet, entsoe or off."""
    latitude: float | None = None
    """The place whose weather the fleet has, in degrees north."""
    longitude: float | None = None
    energinet_url: str = "https://api.energidataservice.dk"
    entsoe_url: str = "https://web-api.tp.entsoe.eu/api"
    open_meteo_url: str = "https://api.open-meteo.com/v1/forecast"
    open_meteo_history_url: str = "https://historical-forecast-api.open-meteo.com/v1/forecast"

    def __post_init__(self) -> None:
        if self.prices not in ("off", *PRICE_SOURCES):
            raise ValueError(f"prices must be off, {' or '.join(PRICE_SOURCES)}")
        if (self.latitude is None) != (self.longitude is None):
            raise ValueError("latitude and longitude must be given together")
        if not (abs(self.latitude or 0) <= 90 and abs(self.longitude or 0) <= 180):
            raise ValueError("latitude must be from -90 to 90, and longitude from -180 to 180")
        for field in fields(self):
            if field.name.endswith("_url"):
                _check_url(field.name, getattr(self, field.name))

    @property
    def has_location(self) -> bool:
        return self.latitude is not None


def _check_url(name: str, url: str) -> None:
    """Tokens travel in the query, so plain HTTP is only for a service on this machine."""
    parts = urlsplit(url)
    secure = parts.scheme == "https" or (parts.scheme == "http" and parts.hostname in _THIS_MACHINE)
    if not secure or not parts.hostname or parts.query or parts.username or parts.port == 0:
        raise ValueError(f"{name} must be an https address, without a query or a password")
