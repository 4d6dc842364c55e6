"""A known series, written in any mix of layouts, is read as that series or is refused."""

import random
from collections import Counter
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from flexcast.models.errors import InvalidInputError

ZONE = ZoneInfo("Europe/Copenhagen")
DAYS = ["2024-01-15", "2024-03-30", "2024-05-20", "2024-10-26"]
"""Each begins two days; two of those pairs hold a change of the clock."""
WORDS = [
    "Date,Time,Start,End,Import,Export,Tariff,Phase,Status,measured,estimated",
    "Datum,Uhrzeit,Zeit von,Zeit bis,Bezug,Einspeisung,Tarif,Phase,Status,gültig,geschätzt",
    "Datum,Tijd,Van,Tot,Levering,Teruglevering,Tarief,Fase,Status,gemeten,geschat",
    "Date,Heure,Début,Fin,Soutirage,Injection,Tarif,Phase,Statut,réelle,estimée",
    "Fecha,Hora,Inicio,Fin,Consumo,Vertido,Tarifa,Fase,Estado,Real,Estimada",
    "Dato,Tid,Fra,Til,Forbrug,Produktion,Tarif,Fase,Kvalitet,Målt,Estimeret",
]


class Download:
    """Two local days of one meter. `kwh` is what a person reads in `text`, by start in seconds."""

    def __init__(self, seed):
        self.rng = rng = random.Random(seed)
        self.words = rng.choice(WORDS).split(",")
        self.step = timedelta(minutes=rng.choice([15, 30, 60]))
        midnight = datetime.fromisoformat(rng.choice(DAYS)).replace(tzinfo=ZONE)
        first, last = (day.astimezone(UTC) for day in (midnight, midnight + timedelta(days=2)))
        self.starts = [first + n * self.step for n in range((last - first) // self.step)]
        self.form = rng.choice(["energy", "energy", "power", "total"])
        self.times = rng.choice(["start", "both", "named end", "end", "late", "day to a row"])
        self.times = "start" if self.form == "total" and self.times != "late" else self.times
        self.clock = rng.choice(["iso", "utc", "local", "apart"])
        if self.times == "end" and (first + self.step).time() == datetime.min.time():
            self.clock = "local"  # In UTC, nobody could tell these ends from a day's starts.
        self.channels = self._channels()
        self.kwh = {
            int(start.timestamp()): sum(sign * wh[n] for sign, wh in self.channels.values()) / 1000
            for n, start in enumerate(self.starts)
        }
        rows = self._by_day() if self.times == "day to a row" else self._by_time()
        separator, mark = rng.choice([",.", ";,", "\t."])
        lines = [
            separator.join(
                f"{c:.4f}".replace(".", mark) if isinstance(c, float) else c for c in row
            )
            for row in rows
        ]
        self.text = "\n".join(lines[:1] + lines[1:][:: rng.choice([1, 1, -1])])

    def _channels(self):
        """By name: a sign, and Wh in each interval."""
        taken, fed_in, tariff, phase = self.words[4:8]
        ways = self.rng.choice([{taken: 1}, {fed_in: -1}, {taken: 1, fed_in: -1}])
        parts = self.rng.choice(
            [[""], [f" {tariff} {n}" for n in "12"], [f" {phase} {n}" for n in "123"]]
        )
        return {
            way + part: (sign, [self.rng.randrange(900) for _ in self.starts])
            for way, sign in ways.items()
            for part in parts
        }

    def _cells(self, wh):
        if self.form == "total":
            base = self.rng.choice([0, 20, 16_000])
            return [base + sum(wh[:n]) / 1000 for n in range(len(wh) + 1)]
        return [
            x / 1000 / (self.step / timedelta(hours=1) if self.form == "power" else 1) for x in wh
        ]

    def _stamps(self, start):
        """The names of the time columns, and their cells."""
        date, time, begin, end = self.words[:4]
        late = timedelta(seconds=self.rng.randrange(4) * (self.times == "late"))
        moments = {
            "both": {begin: start, end: start + self.step},
            "named end": {end: start + self.step},
            "end": {time: start + self.step},
        }.get(self.times, {time: start + late})
        form = {"iso": "%Y-%m-%dT%H:%M:%S%z", "utc": "%Y-%m-%dT%H:%M:%SZ", "apart": "%H:%M:%S"}
        zone = UTC if self.clock == "utc" else ZONE
        shown = {name: moment.astimezone(zone) for name, moment in moments.items()}
        cells = {n: f"{t:{form.get(self.clock, '%d.%m.%Y %H:%M:%S')}}" for n, t in shown.items()}
        day = {date: f"{next(iter(shown.values())):%d.%m.%Y}"} if self.clock == "apart" else {}
        return day | cells

    def _by_time(self):
        unit = "kW" if self.form == "power" else "kWh"
        columns = {name: self._cells(wh) for name, (_, wh) in self.channels.items()}
        starts = self.starts + [self.starts[-1] + self.step] * (self.form == "total")
        status, measured, estimated = self.words[8:]
        guessed = self.rng.choice([None, 5]) if self.form != "total" else None
        in_rows, has_gas, rows = self.rng.random() < 0.4, self.rng.random() < 0.3, []
        for n, start in enumerate(starts):
            shared = self._stamps(start) | {status: estimated if n == guessed else measured}
            values = {name: cells[n] for name, cells in columns.items()}
            values |= {"Gas": 7.0} if has_gas else {}
            if in_rows:
                rows += [
                    shared | {"Type": name, f"Value ({unit})": x} for name, x in values.items()
                ]
            else:
                rows.append(shared | {f"{name} ({unit})": x for name, x in values.items()})
        if guessed:
            del self.kwh[int(starts[guessed].timestamp())]
        return [list(rows[0]), *(row.values() for row in rows)]

    def _by_day(self):
        """On the day that repeats an hour, its column can hold only the first round."""
        unit, minutes = "kW" if self.form == "power" else "kWh", self.step.seconds // 60
        clocks = [f"{m // 60 % 24:02}:{m % 60:02}" for m in range(0, 1441, minutes)]
        rows = {}
        for name, (_, wh) in self.channels.items():
            for start, cell in zip(self.starts, self._cells(wh), strict=True):
                local = start.astimezone(ZONE)
                row = rows.setdefault((f"{local:%d.%m.%Y}", name), dict.fromkeys(clocks[:-1], ""))
                row[f"{local:%H:%M}"] = row[f"{local:%H:%M}"] or cell
        spans = [f"{a}-{b} ({unit})" for a, b in zip(clocks, clocks[1:], strict=False)]  # noqa: RUF007
        return [[self.words[0], "Type", *spans], *([*k, *r.values()] for k, r in rows.items())]


def energy_by_start(readings):
    starts = ((readings.start + 30) // 60 * 60).tolist()
    if (readings.start == readings.end).all():
        return dict(zip(starts, readings.kwh[1:] - readings.kwh[:-1], strict=False))
    return dict(zip(starts, readings.kwh, strict=True))


def outcome(files, seed):
    download = Download(seed)
    for flags in ({}, {"unit": "register-kWh"}):
        try:
            readings = files.records("readings", download.text, asset="m", **flags)
        except InvalidInputError as error:
            if "--unit register-kWh" not in str(error):
                return "refused"
        else:
            assert energy_by_start(readings) == pytest.approx(download.kwh, abs=1e-3), seed
            return "read"
    return "refused"


@pytest.mark.parametrize(
    "seeds", [range(60), pytest.param(range(60, 1000), marks=pytest.mark.long)]
)
def test_any_mix_of_layouts_gives_the_series_or_a_refusal(files, seeds):
    outcomes = Counter(outcome(files, seed) for seed in seeds)
    assert outcomes["read"] > 0.8 * len(seeds)
