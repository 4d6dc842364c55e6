"""The demo's outside world: assets with their own controllers, the weather and an exchange.

It meets flexcast only on the topics, as the real one would.
"""

from datetime import date, timedelta
from functools import partial

import msgspec
import numpy as np

from flexcast.infra.messages.encoding import encode
from flexcast.infra.messages.forms import SignalMessage
from flexcast.infra.messages.timestamps import parse_time
from flexcast.infra.project import Project
from flexcast.infra.records import NOT_DATED, Asset, Kind, Prices, Readings, Records, WeatherSamples
from flexcast.models.arrays import Floats
from flexcast.models.backtest.metered_assets import MeteredAssets
from flexcast.models.calendar import ONE_DAY
from flexcast.models.simulation import synthetic
from flexcast.models.simulation.fleets import FleetFactory
from flexcast.models.simulation.homes.population import draw_homes
from flexcast.models.simulation.random_sites import draw_sites
from flexcast.models.weather import IRRADIANCE, TEMPERATURE

PRICE_HISTORY = timedelta(days=120)
"""Before the trial. A choice: the first bid then has many past days to draw scenarios from."""
MESSAGES_AT_ONCE = 10_000
"""A choice that bounds the signals in memory."""
SEED = 2000
"""No method is tuned on the fleets of this seed."""
HOMES = 12
"""Few, so that the demo takes about a minute."""
FLEET = FleetFactory(
    *draw_sites(SEED), *draw_homes(SEED, HOMES, share_with_panels=0.4), first_seed=SEED
)


class World:
    """Its arrays run from the first day of the trial to the end of the day after the last."""

    def __init__(self, project: Project, first_day: date, last_day: date) -> None:
        self._project, self._calendar = project, project.calendar
        self._first_day = first_day
        first = self._calendar.periods_of(first_day).start
        self.span = range(first, self._calendar.periods_of(last_day + ONE_DAY).stop)
        self.assets = MeteredAssets(FLEET, self._calendar)
        self.used_kwh = np.full((len(self.assets.ids), len(self.span)), np.nan)
        self._flat_per_mwh = project.settings.signals.flat_price_per_mwh
        self._shown = np.full_like(self.used_kwh, self._flat_per_mwh)
        self._now, self._next_signal = first, 0

    def send_background(self) -> None:
        """The register of assets, earlier spot prices, and the weather forecasts."""
        calendar, fleet = self._calendar, zip(self.assets.ids, self.assets.max_kw, strict=True)
        self._send(Kind.ASSETS, [Asset(name, float(max_kw)) for name, max_kw in fleet])
        first = calendar.periods_of(self._first_day - PRICE_HISTORY).start
        self.send_spot_prices(range(first, self.span.start))
        periods = range(first, self.span.stop)
        time, undated = (
            np.array(periods) * calendar.period_seconds,
            np.full(len(periods), NOT_DATED),
        )
        for name, values in self.weather(periods).items():
            names = np.full(len(time), name, object)
            self._send(Kind.WEATHER, WeatherSamples(time, names, values, undated))

    def weather(self, periods: range) -> dict[str, Floats]:
        return {
            TEMPERATURE: synthetic.period_temperature_c(self._calendar, periods),
            IRRADIANCE: synthetic.period_irradiance_w_per_m2(self._calendar, periods),
        }

    def send_trial_prices(self, until: date) -> None:
        """Each day, each asset was shown the spot prices of some earlier 24 hours."""
        calendar, random = self._calendar, np.random.default_rng(0)
        periods = range(self.span.start, calendar.periods_of(until).start)
        earlier = synthetic.spot_per_mwh(calendar, range(periods.start - 2000, periods.start))
        days = np.lib.stride_tricks.sliding_window_view(earlier, calendar.periods_per_day)
        for asset_id in self.assets.ids:
            shapes = random.choice(days, (until - self._first_day).days + 1)
            swing = (shapes - shapes.mean(axis=1, keepdims=True)).ravel()[: len(periods)]
            self._send_prices(Kind.SIGNALS, asset_id, periods, self._flat_per_mwh + swing.round(2))

    def send_spot_prices(self, periods: range) -> None:
        prices = synthetic.spot_per_mwh(self._calendar, periods)
        self._send_prices(Kind.PRICES, self._project.settings.zone, periods, prices)

    def run_until(self, end: int) -> None:
        """Let the controllers answer their prices, and send the meter readings."""
        self._read_signals()
        calendar, periods = self._calendar, range(self._now, end)
        for period in periods:
            visible = self.columns(range(period, calendar.published_until(period)))
            self.used_kwh[:, visible.start] = self.assets.step(period, self._shown[:, visible])
        self._now = end
        kwh = self.used_kwh[:, self.columns(periods)].T.ravel().round(3)
        starts = np.repeat(periods, len(self.assets.ids)) * calendar.period_seconds
        ids = np.array(self.assets.ids * len(periods), dtype=object)
        no_state = np.full(len(kwh), np.nan)
        self._send(
            Kind.READINGS, Readings(ids, starts, starts + calendar.period_seconds, kwh, no_state)
        )
        prices = synthetic.imbalance_per_mwh(calendar, periods)
        self._send_prices(Kind.IMBALANCE, self._project.settings.zone, periods, prices)

    def columns(self, periods: range) -> slice:
        return slice(periods.start - self.span.start, periods.stop - self.span.start)

    def _read_signals(self) -> None:
        read = partial(self._project.log.read, Kind.SIGNALS, 0, limit=MESSAGES_AT_ONCE)
        while (batch := read(self._next_signal)).values:
            for value in filter(None, batch.values):
                signal = msgspec.json.decode(value, type=SignalMessage)
                period = parse_time(signal.start) // self._calendar.period_seconds
                row = self.assets.ids.index(signal.asset_id)
                self._shown[row, period - self.span.start] = signal.price_per_mwh
            self._next_signal = batch.next_offset

    def _send_prices(self, kind: Kind, key: str, periods: range, price_per_mwh: Floats) -> None:
        seconds = self._calendar.period_seconds
        starts, keys = np.array(periods) * seconds, np.full(len(periods), key, dtype=object)
        self._send(kind, Prices(keys, starts, starts + seconds, price_per_mwh))

    def _send(self, kind: Kind, records: Records) -> None:
        self._project.log.publish(kind, encode(kind, records, self._project.settings.zone))
