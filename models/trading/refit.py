"""At night: the fleet's groups are found, and models get the fits that new evidence calls for."""

import zlib
from collections.abc import Iterable, Mapping
from dataclasses import replace
from math import ceil

from flexcast.models.calendar import MarketCalendar
from flexcast.models.history import RELEARN_DAYS, History
from flexcast.models.learning import learner
from flexcast.models.learning.groups import BehaviourGroups, find_groups, with_group
from flexcast.models.learning.heavy_fits import TWIN_DAYS, with_tuned_twins
from flexcast.models.learning.model import AssetModel
from flexcast.models.learning.study import KNOWN_AFTER_DAYS, Study
from flexcast.models.response.tariff import GridTariff

ASSETS_A_NIGHT = 1500
"""A fleet up to this size is refitted whole, which takes two cores a few minutes at most."""
LONGEST_WAIT_NIGHTS = 7
"""A larger fleet takes turns. A choice: a week is short beside the seasons that models follow."""
ASSETS_THAT_FORM_GROUPS = 2000
"""A choice: over a hundred for each group, whose weights more would hardly change."""
SEARCH_EVERY_DAYS = 28
"""An asset is also searched whenever its evidence has doubled. A choice: a third of a season."""
TUNE_EVERY_DAYS = 4.0
"""Of varied prices. A choice: the daily step follows changes in the size of an answer by itself."""
NO_TARIFF = GridTariff()


def whose_turn(asset_ids: Iterable[str], refitted_at: Mapping[str, int]) -> list[str]:
    """Those that have waited longest, and before all those that were never refitted."""
    queue = sorted(asset_ids, key=lambda asset_id: (refitted_at.get(asset_id, 0), asset_id))
    return queue[: max(ASSETS_A_NIGHT, ceil(len(queue) / LONGEST_WAIT_NIGHTS))]


def who_forms_groups(asset_ids: Iterable[str]) -> list[str]:
    """A sample of the fleet that is the same each night, in an order that is too."""
    mixed = sorted(asset_ids, key=lambda asset_id: (zlib.crc32(asset_id.encode()), asset_id))
    return mixed[:ASSETS_THAT_FORM_GROUPS]


def learn_groups(models: Iterable[AssetModel]) -> BehaviourGroups | None:
    """From the models of `who_forms_groups`, before any of the night's refits."""
    return find_groups([model.learned.study for model in models])


def refit_model(
    model: AssetModel,
    history: History,
    groups: BehaviourGroups | None = None,
    tariff: GridTariff = NO_TARIFF,
    *,
    afresh: bool = False,
) -> AssetModel:
    """Refit an asset as of its own latest reading. `afresh` searches even with nothing new."""
    study = model.learned.study
    known = history.as_of(model.live.until, RELEARN_DAYS).from_first_reading()
    if afresh or _search_is_due(model, history.calendar, tariff):
        study = study if tariff == study.stated_tariff else study.with_stated_tariff(tariff)
        model = learner.refit(_with_study(model, study), known)
        study = model.learned.study
    elif study.varied_days >= study.last_search.tuned_days + TUNE_EVERY_DAYS:
        if study.flexible and not study.silence.in_doubt:
            study = with_tuned_twins(study, known.as_of(known.now, TWIN_DAYS))
        study = replace(study, last_search=study.last_search._replace(tuned_days=study.varied_days))
    return _with_study(model, with_group(study, groups))


def days_to_read(model: AssetModel, calendar: MarketCalendar, tariff: GridTariff) -> int:
    """How much history `refit_model` needs tonight, unless it is to search afresh."""
    if _search_is_due(model, calendar, tariff):
        return RELEARN_DAYS
    return TWIN_DAYS if model.learned.study.response.twins else 1


def _search_is_due(model: AssetModel, calendar: MarketCalendar, tariff: GridTariff) -> bool:
    study, last = model.learned.study, model.learned.study.last_search
    if tariff != study.stated_tariff:
        return True
    is_old = model.live.until - last.period >= SEARCH_EVERY_DAYS * calendar.periods_per_day
    is_old &= study.varied_days > last.varied_days or not study.tested
    doubled = study.varied_days >= max(2 * last.varied_days, KNOWN_AFTER_DAYS)
    first_answer = study.tested and study.record.responds and not last.responded
    first_answer &= not study.response.twins
    return (is_old or doubled or first_answer) and not study.silence.in_doubt


def _with_study(model: AssetModel, study: Study) -> AssetModel:
    return replace(model, learned=replace(model.learned, study=study))
