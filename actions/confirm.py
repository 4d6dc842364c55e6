"""A person's word that something which looked wrong is right."""

from datetime import date, datetime

import numpy as np

from flexcast.flows.steps.step_report import Report, sentence
from flexcast.infra.loading.day_book import load_book
from flexcast.infra.project import Project
from flexcast.infra.store import confirmations, meters, states
from flexcast.infra.store.offsets import StaleWorkError
from flexcast.models.errors import InvalidInputError, UnavailableError
from flexcast.models.metering.clock import confirm_readings
from flexcast.models.metering.ledger import meter_state


def confirm_day(project: Project, day: date, now: datetime) -> Report:
    """Accept the day's trades and prices as they are now, and firm signals that lag behind them."""
    with project.store.write() as connection:
        book = load_book(connection, project.settings, day)
        doubts = list(book.doubts)
        if not doubts and book.outdated and project.settings.signals.correction == "off":
            doubts.append(book.outdated)
        if not doubts:
            raise InvalidInputError(f"nothing about {day} waits to be confirmed")
        confirmations.add(connection, day, (d.digest for d in doubts), int(now.timestamp()))
    lines = [f"Confirmed, for {day}:", *(f"  {sentence(doubt.reason)}" for doubt in doubts)]
    if book.doubts:
        lines.append(f"`serve` now acts on them. Without it, run `signal --day {day}`.")
    return Report("\n".join(lines))


def confirm_meter(project: Project, asset_id: str) -> Report:
    """Accept an asset's held readings, and their level as its own from now on."""
    try:
        with project.store.write() as connection:
            state = states.load(connection, [asset_id]).get(asset_id)
            kwh = meters.release_held(connection, asset_id)
            if state is None or not len(kwh):
                raise InvalidInputError(f"no readings of an asset {asset_id!r} are held")
            meter = meter_state(state.meter)
            confirm_readings(meter, float(np.abs(kwh).max()))
            confirmed = state._replace(version=state.version + 1, meter=meter.tobytes())
            states.save(connection, [confirmed])
    except StaleWorkError:
        raise UnavailableError("the stream was storing its readings just then: try again") from None
    return Report(
        f"Confirmed {len(kwh):,} readings of {asset_id!r}, {kwh.sum():,.1f} kWh in all. They count"
        " from its next forecast, and in each day that is settled again."
    )
