"""Which runs make each table. A table takes the first seed of its drawn fleets."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import date
from itertools import cycle
from typing import Any

from benchmarks.backtests.cases import SEASONS, Case, seasons_of
from benchmarks.backtests.scores import Run
from flexcast.models.market.fees import Fees

TUNING_SEED = 0
REPORTING_SEED = 1000
"""No constant is ever chosen by a run on a seed from here on."""


def random(seed: int) -> list[Run]:
    """20 random fleets of business sites, five in each season of 2024."""
    return _runs("random", _drawn("random", seed, 20))


def rising_costs(_: int) -> list[Run]:
    """A fleet that was written apart from flexcast, whose losses rise with its power."""
    cases = [Case("rising-costs", start) for start in (date(2024, 3, 4), date(2024, 10, 7))]
    timid = _runs("no intraday, boldness 0.3", cases, intraday="off", boldness=0.3)
    return _runs("continuous", cases) + _runs("no intraday", cases, intraday="off") + timid


def switching(seed: int) -> list[Run]:
    """15 sites that switch on and off; another fleet in each season."""
    return _runs("switching", _drawn("switching", seed))


def emhass(seed: int) -> list[Run]:
    """8 sites that EMHASS plans once a day, on real base loads."""
    return _runs("EMHASS", _drawn("emhass", seed))


def spot_contract(seed: int) -> list[Run]:
    """Customers who are shown the spot price, and never steered."""
    return _runs("spot contract", _drawn("random", seed), contract="spot")


def quarter_hours(seed: int) -> list[Run]:
    """DK2's 15-minute prices, with made-up weather."""
    starts = date(2025, 10, 29), date(2025, 12, 8), date(2026, 1, 19), date(2026, 2, 28)
    return _runs("15 minutes", _drawn("random", seed, starts=starts))


def late(seed: int) -> list[Run]:
    """Readings that arrive 36 hours late, for the status quo too."""
    return _runs("late meters", _drawn("random", seed), meter_delay_hours=36)


def firm(seed: int) -> list[Run]:
    """Prices that are never revised."""
    return _runs("firm prices", _drawn("random", seed), correction="off")


def fees(seed: int) -> list[Run]:
    """Each fee halved and doubled."""
    usual = {"imbalance": Fees.imbalance_per_mwh, "intraday": Fees.intraday_per_mwh}
    return [
        run
        for name, fee in usual.items()
        for changed in (fee / 2, fee * 2)
        for run in _runs(
            f"{name} fee {changed:g}", _drawn("random", seed), **{f"{name}_fee_per_mwh": changed}
        )
    ]


def spring_2025(seed: int) -> list[Run]:
    """Settled at the imbalance prices of spring 2025, as hourly means, with made-up weather."""
    starts = date(2025, 3, 18), date(2025, 4, 29)
    return _runs("spring 2025", _drawn("random", seed, starts=starts))


def homes(seed: int) -> list[Run]:
    """120 homes on real base loads, charging sessions and solar output."""
    without, with_panels = _drawn("real-homes", seed), _drawn("real-solar-homes", seed)
    return _runs("no panels", without) + _runs("40% with panels", with_panels)


def many_homes(seed: int) -> list[Run]:
    """2,000 such homes. Each run takes ten minutes."""
    runs = homes(seed)
    return [replace(r, case=replace(r.case, fleet=f"{r.case.fleet}x2000")) for r in runs]


def dial(seed: int) -> list[Run]:
    """Savings against imbalance, by boldness, without intraday trading."""
    cases, dialled = _drawn("random", seed), (0.5, 1, 0.25, 0)
    return [r for b in dialled for r in _runs(f"boldness {b}", cases, boldness=b, intraday="off")]


def correction(_: int) -> list[Run]:
    """The ways to revise prices during delivery, without intraday trading."""
    laws, cases = ("resolve", "off", "known", "adaptive"), seasons_of("city")
    return [run for law in laws for run in _runs(law, cases, correction=law, intraday="off")]


def towers(_: int) -> list[Run]:
    """Water towers alone on measured demand, without intraday trading. Junker reports 76%."""
    names, cases = ("best", "paper"), seasons_of("towers")
    return [run for name in names for run in _runs(name, cases, strategy=name, intraday="off")]


def inflexible(_: int) -> list[Run]:
    """A fleet that ignores prices, where only the forecast can gain."""
    return _runs("inflexible", seasons_of("inflexible"))


def _drawn(
    kind: str, seed: int, count: int = 4, starts: Iterable[date] = SEASONS.values()
) -> list[Case]:
    return [Case(f"{kind}-{seed + n}", day) for n, day in zip(range(count), cycle(starts))]


def _runs(group: str, cases: Iterable[Case], **choices: Any) -> list[Run]:
    return [Run(group, case, {"intraday": "continuous", **choices}) for case in cases]


TABLES = {
    table.__name__.replace("_", "-"): table
    for table in (
        *(random, rising_costs, switching, emhass, spot_contract),
        *(quarter_hours, late, firm, fees, spring_2025, homes, many_homes),
        *(dial, correction, towers, inflexible),
    )
}
