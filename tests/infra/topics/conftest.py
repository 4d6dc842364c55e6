import logging

import pytest


@pytest.fixture
def expiry_warnings(monkeypatch):
    """(topic, partition, first offset, last offset) of each warning that a log gives."""
    warnings = []
    logger = logging.getLogger("flexcast.infra.topics.log")
    monkeypatch.setattr(logger, "warning", lambda _, *values: warnings.append(values))
    return warnings
