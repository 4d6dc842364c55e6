"""The rule for the address of a web service that is sent a secret."""

from urllib.parse import urlsplit

_THIS_MACHINE = ("localhost", "127.0.0.1", "::1")


def is_on_this_machine(url: str) -> bool:
    return urlsplit(url).hostname in _THIS_MACHINE


def check_address(name: str, url: str) -> None:
    """Plain HTTP would show the secret, so it is only for a service on this machine."""
    parts = urlsplit(url)
    secure = parts.scheme == "https" or (parts.scheme == "http" and is_on_this_machine(url))
    if not secure or not parts.hostname or parts.query or parts.username or parts.port == 0:
        raise ValueError(f"{name} must be an https address, without a query or a password")
