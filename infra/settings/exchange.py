"""The [exchange] section of the settings. The user name and password come from the environment."""

from dataclasses import dataclass, fields

from flexcast.infra.settings.addresses import check_address

MAX_TIMEOUT_SECONDS = 120
"""A choice: several tries must fit in the last minutes before a gate."""
_FOR_EXPORTS_TOO = ("portfolio", "area")


@dataclass(frozen=True)
class ExchangeOptions:
    """Where orders for the auctions go. No address has a default, so none is used by accident."""

    url: str | None = None
    """Nord Pool's auction API, up to and with /api/v1."""
    sign_in_url: str | None = None
    """Its sign-on service, without /connect/token."""
    portfolio: str | None = None
    """Needed where the user has several."""
    area: str | None = None
    """Needed where the zone has several, as Germany has."""
    timeout_seconds: float = 20.0
    """For each request."""
    omit_zero_volumes: bool = False
    """Leave a block's periods of 0 MW out of its order."""

    def __post_init__(self) -> None:
        if (self.url is None) != (self.sign_in_url is None):
            raise ValueError("url and sign_in_url must be given together")
        if not 0 < self.timeout_seconds <= MAX_TIMEOUT_SECONDS:
            raise ValueError(f"timeout_seconds must be above 0 and at most {MAX_TIMEOUT_SECONDS}")
        if self.url is None or self.sign_in_url is None:
            self._refuse_unused()
        else:
            check_address("url", self.url)
            check_address("sign_in_url", self.sign_in_url)

    def _refuse_unused(self) -> None:
        for field in fields(self):
            if field.name not in _FOR_EXPORTS_TOO and getattr(self, field.name) != field.default:
                raise ValueError(f"{field.name} applies only to an exchange, and url is not set")
