import pytest

from flexcast.models.errors import ImpossibleRequestError, MissingDataError
from flexcast.models.negotiation.learned import fleet_market
from flexcast.models.negotiation.scenario_file import Supplier
from flexcast.models.simulation.inflexible import LoadDesign, office
from flexcast.models.simulation.water import TowerDesign
from tests.learned_fleets import DAY, HOURLY, learned_fleet

EVENING = HOURLY.periods_of(DAY)[18]
OFFICE = LoadDesign(500, office)


def test_a_price_beyond_those_that_the_models_have_seen_is_refused_as_such():
    fleet = learned_fleet(TowerDesign(600), OFFICE)
    with pytest.raises(ImpossibleRequestError, match=r"asks 5000 per MWh .* known only from"):
        fleet_market(fleet, EVENING, Supplier(0, 5000, 0, 0))


def test_a_fleet_that_ignores_prices_has_no_demand_curve():
    with pytest.raises(MissingDataError, match="No asset is known to answer prices"):
        fleet_market(learned_fleet(OFFICE), EVENING, Supplier())
