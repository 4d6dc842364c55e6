"""A snapshot as one JSON object: what `status --json` prints, and what the page is given."""

from collections import Counter
from typing import Any

import msgspec

from flexcast.infra.monitoring.findings import findings
from flexcast.infra.monitoring.health import Health, Stored
from flexcast.infra.monitoring.meter_health import MeterCondition
from flexcast.infra.settings.toml import Settings

_WELL = (MeterCondition.REPORTING, MeterCondition.INACTIVE)


def summarise(health: Health, settings: Settings) -> dict[str, Any]:
    """Times are UTC. What the store would say is left out while it cannot be read."""
    found = findings(health, settings)
    summary = {
        "ok": not any(finding.needs_person for finding in found),
        "checked_at": health.now.replace(microsecond=0),
        "findings": found,
        "topics": health.topics,
        **(_stored(health.stored) if health.stored else {}),
    }
    return msgspec.to_builtins(summary)


def _stored(stored: Stored) -> dict[str, Any]:
    found = Counter(stored.meters.values())
    unwell = (condition for condition in MeterCondition if condition not in _WELL)
    return {
        "outbox_waiting": stored.outbox_waiting,
        "dead_letters": stored.dead_letters,
        "assets": len(stored.registered),
        "meters": {
            "until": stored.metered_until,
            "counts": {condition: found[condition] for condition in MeterCondition},
            **{condition: stored.meters_that_are(condition) for condition in unwell},
        },
        "forecasts": stored.forecasting,
        "trading": stored.trading,
        "schedule": stored.schedule,
        "controllers": {"with_token": len(stored.controllers), "behind": stored.controllers_behind},
    }
