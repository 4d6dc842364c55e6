"""The addresses that alerts go to, through Apprise. They hold secrets, so none is ever shown."""

import hashlib
import logging
import os

from flexcast.models.errors import InvalidInputError

ADDRESSES_VARIABLE = "FLEXCAST_ALERT_URLS"


class Recipient:
    def __init__(self, position: int, address: str) -> None:
        from apprise import Apprise  # Slow to import, and most commands have no use for it.

        # Its log can hold an address, or a service's reply that repeats one.
        logging.getLogger("apprise").disabled = True
        self.name = f"address {position} of {ADDRESSES_VARIABLE}"
        self.mark = hashlib.sha256(os.fsencode(address)).hexdigest()[:8]
        """By which the store knows it, wherever it stands in the list."""
        self._service = Apprise()
        if not self._service.add(address):
            raise InvalidInputError(
                f"{self.name} is not one that Apprise can use, such as jsons://HOST/PATH"
                " or mailtos://USER:PASSWORD@HOST"
            )

    def send(self, title: str, body: str) -> bool:
        """Whether the service took it. The body is plain text, whatever an asset is called."""
        return bool(self._service.notify(body, title, notify_type="failure", body_format="text"))


def recipients() -> list[Recipient]:
    addresses = dict.fromkeys(os.environ.get(ADDRESSES_VARIABLE, "").split())
    return [Recipient(position, address) for position, address in enumerate(addresses, 1)]
