from datetime import date

import jsonschema
import numpy as np
import pytest
import yaml

from flexcast.infra.exchange.openadr import price_events
from flexcast.models.calendar import MarketCalendar
from flexcast.models.errors import InvalidInputError

CALENDAR = MarketCalendar("Europe/Copenhagen", 15, "DK")
AUTUMN = CALENDAR.periods_of(date(2025, 10, 26))


def events(prices, asset_id="pump", program_id="flex-1"):
    return price_events(CALENDAR, asset_id, AUTUMN.start, np.array(prices), "EUR", program_id)


def test_prices_are_per_kwh_and_a_gap_starts_a_new_event():
    first, second = events([71.25, -4.63, np.nan, 0])
    assert [i["payloads"][0]["values"] for i in first["intervals"]] == [[0.07125], [-0.00463]]
    assert first["intervalPeriod"] == {"start": "2025-10-25T22:00:00Z", "duration": "PT15M"}
    assert second["intervalPeriod"]["start"] == "2025-10-25T22:45:00Z"
    assert second["targets"] == ["pump"]


def test_an_event_for_a_25_hour_day_follows_the_standards_schema(shared):
    standard = yaml.safe_load((shared / "formats" / "openadr3.yaml").read_text(encoding="utf-8"))
    schema = {"$ref": "#/components/schemas/eventRequest", "components": standard["components"]}
    validator = jsonschema.Draft4Validator(schema)
    (event,) = events(np.linspace(-50, 400, len(AUTUMN)), asset_id='Sø "1" =A1')

    validator.validate(event)

    assert len(event["intervals"]) == 100
    assert event.keys() <= standard["components"]["schemas"]["eventRequest"]["properties"].keys()
    assert not validator.is_valid(event | {"payloadDescriptors": [{"payloadType": "PRICE"}]})


@pytest.mark.parametrize("name", [{"asset_id": "x" * 129}, {"program_id": "my program"}])
def test_a_name_that_the_standard_forbids_is_refused(name):
    with pytest.raises(InvalidInputError, match="OpenADR"):
        events([1.0], **name)
