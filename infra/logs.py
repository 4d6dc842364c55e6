"""Where flexcast's own log goes."""

import logging


def log_to_standard_error() -> None:
    """Once for each process, including those that `serve` starts."""
    handler = logging.StreamHandler()
    handler.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(message)s", "%F %T"))
    logger = logging.getLogger("flexcast")
    logger.handlers = [handler]
    logger.setLevel(logging.INFO)
    logger.propagate = False
    # Beam warns on import about the Google Cloud libraries, which flexcast does not use.
    logging.getLogger().addFilter(lambda record: "apitools" not in record.getMessage())
