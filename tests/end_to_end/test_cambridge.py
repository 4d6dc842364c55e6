"""Two years of real meters through the whole loop, on the embedded log and on Kafka."""

import io
import json

import pandas as pd
import pytest
from kafka import KafkaConsumer

DAY = "2019-12-11"
WEEKS_BACK = 5 * 52 + 1


def table(text):
    return pd.read_csv(io.StringIO(text))


def run_the_loop(flexcast, shared, prices):
    data = shared / "data/cambridge"
    flexcast("send", "readings", data / "readings.csv.gz")
    flexcast("send", "weather", data / "weather.csv.gz")
    flexcast("send", "assets", data / "assets.csv")
    flexcast("send", "prices", prices)
    flexcast("stream", "--until-idle")
    flexcast("bid", "--day", DAY)
    flexcast("signal", "--day", DAY)
    kinds = "intervals", "forecasts", "models", "bids", "signals"
    return {kind: flexcast("export", kind).stdout for kind in kinds}


@pytest.mark.long
def test_the_loop_scores_well_and_gives_the_same_through_kafka(
    shared, initialised, kafka, prefix, tmp_path
):
    prices = pd.read_csv(shared / "data/denmark/dk1-prices.csv.gz", parse_dates=["start"])
    prices["start"] -= pd.Timedelta(weeks=WEEKS_BACK)
    prices.to_csv(tmp_path / "prices.csv", index=False)
    british = {"timezone": "Europe/London", "country": "GB"}
    embedded = run_the_loop(initialised("embedded", **british), shared, tmp_path / "prices.csv")

    both = table(embedded["intervals"]).merge(
        table(embedded["forecasts"]), on=["asset_id", "start"]
    )
    both = both[both.start.str.startswith("2019")].assign(error=lambda t: abs(t.kwh - t.p50_kwh))
    by_building = both.groupby("asset_id")[["error", "kwh"]].mean()
    assert len(by_building) == 20
    assert len(both) > 170_000
    assert (by_building.error / by_building.kwh).mean() <= 0.112
    assert 0.77 <= both.kwh.between(both.p10_kwh, both.p90_kwh).mean() <= 0.83

    (bid,) = json.loads(embedded["bids"])
    used_mwh = both[both.start.str.startswith(DAY)].kwh.sum() / 1000
    bid_mwh = sum(curve["points"][0]["mw"] for curve in bid["curves"])
    assert bid_mwh == pytest.approx(used_mwh, rel=0.1)

    flags = "--kafka", kafka, "--set", f"topics.prefix={prefix}"
    through_kafka = run_the_loop(
        initialised("kafka", *flags, **british), shared, tmp_path / "prices.csv"
    )
    assert [kind for kind in embedded if through_kafka[kind] != embedded[kind]] == []

    consumer = KafkaConsumer(
        f"{prefix}.signals",
        bootstrap_servers=kafka,
        auto_offset_reset="earliest",
        consumer_timeout_ms=5000,
    )
    heard = pd.DataFrame(json.loads(message.value) for message in consumer)
    consumer.close()
    columns = ["asset_id", "start", "minutes", "price_per_mwh"]
    assert len(heard) == 20 * 24
    assert sorted(heard[columns].to_numpy().tolist()) == sorted(
        table(embedded["signals"])[columns].to_numpy().tolist()
    )
