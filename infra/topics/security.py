"""TLS and SASL for kafka-python. Secrets come from the environment and are kept nowhere else."""

import os
import ssl
from typing import Any

from flexcast.infra.settings.topics import TopicOptions
from flexcast.models.errors import InvalidInputError

USERNAME_VARIABLE = "FLEXCAST_KAFKA_USERNAME"
PASSWORD_VARIABLE = "FLEXCAST_KAFKA_PASSWORD"
KEY_PASSWORD_VARIABLE = "FLEXCAST_KAFKA_KEY_PASSWORD"


def security_protocol(options: TopicOptions) -> str:
    """Kafka's name for the chosen combination of SASL and TLS."""
    transport = "SSL" if options.tls else "PLAINTEXT"
    return f"SASL_{transport}" if options.sasl_mechanism else transport


def credentials() -> tuple[str, str]:
    """The SASL user name and password."""
    missing = [name for name in (USERNAME_VARIABLE, PASSWORD_VARIABLE) if not os.environ.get(name)]
    if missing:
        raise InvalidInputError(f"sasl_mechanism is set, so set {' and '.join(missing)} too")
    return os.environ[USERNAME_VARIABLE], os.environ[PASSWORD_VARIABLE]


def client_config(options: TopicOptions) -> dict[str, Any]:
    """Keyword arguments for any of kafka-python's clients."""
    config: dict[str, Any] = {
        "client_id": "flexcast",
        "security_protocol": security_protocol(options),
    }
    if options.tls:
        config["ssl_context"] = _tls_context(options)
    if options.sasl_mechanism:
        config["sasl_mechanism"] = options.sasl_mechanism
        config["sasl_plain_username"], config["sasl_plain_password"] = credentials()
    return config


def _tls_context(options: TopicOptions) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=options.tls_ca_file)
    except OSError as error:
        raise InvalidInputError(f"tls_ca_file {options.tls_ca_file}: {error}") from error
    if options.tls_certificate_file:
        try:
            # An empty password fails on an encrypted key, where None would prompt for one.
            password = os.environ.get(KEY_PASSWORD_VARIABLE, "")
            context.load_cert_chain(options.tls_certificate_file, password=password)
        except OSError as error:
            raise InvalidInputError(
                f"tls_certificate_file {options.tls_certificate_file}: {error}. It must hold a"
                f" certificate and its key; an encrypted key needs {KEY_PASSWORD_VARIABLE}"
            ) from error
    return context
