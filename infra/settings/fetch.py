"""The [fetch] section of the settings. Tokens are no part of it: they come from the environment."""

from dataclasses import dataclass, fields

from flexcast.infra.settings.addresses import check_address

PRICE_SOURCES = ("energinet", "entsoe")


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
    open_meteo_history_url: str = "https://previous-runs-api.open-meteo.com/v1/forecast"
    imbalance: str = "off"
    """For imbalance prices: energinet, entsoe or off."""

    def __post_init__(self) -> None:
        for name in ("prices", "imbalance"):
            if getattr(self, name) not in ("off", *PRICE_SOURCES):
                raise ValueError(f"{name} must be off, {' or '.join(PRICE_SOURCES)}")
        if (self.latitude is None) != (self.longitude is None):
            raise ValueError("latitude and longitude must be given together")
        if not (abs(self.latitude or 0) <= 90 and abs(self.longitude or 0) <= 180):
            raise ValueError("latitude must be from -90 to 90, and longitude from -180 to 180")
        for field in fields(self):
            if field.name.endswith("_url"):
                check_address(field.name, getattr(self, field.name))

    @property
    def has_location(self) -> bool:
        return self.latitude is not None
