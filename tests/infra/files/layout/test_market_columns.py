import pytest

T0 = "2024-05-06T08:00Z"
TRADES = "start,minutes,kwh,trade_id,market\n"


@pytest.mark.parametrize(("zone", "price"), [("DE-LU", 1), ("DK2", 4), ("BE", 5)])
def test_a_zone_s_column_is_found_by_its_country_s_name(files, zone, price):
    names = ["Deutschland/Luxemburg", "∅ Anrainer DE/LU", "Dänemark 1", "Dänemark 2", "Belgien"]
    text = f"Datum von;minutes;{';'.join(f'{n} [€/MWh]' for n in names)}\n{T0};60;1;2;3;4;5"
    assert files.values("prices", text, zone=zone) == [price]


def test_trades_with_ids_share_a_span(files):
    rows = f"{T0},60,9,,\n{T0},60,2,007,IDA1\n{T0},60,-1,7,continuous\n"
    trades = files.records("trades", TRADES + rows)
    assert list(zip(trades.kwh, trades.trade_id, trades.market, strict=True)) == [
        (9, None, None),
        (2, "007", "ida1"),
        (-1, "7", "continuous"),
    ]
    assert "later row wins" not in files.summary("trades", TRADES + rows)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"{TRADES}{T0},60,2,,ida1", "needs a trade_id"),
        (f"{TRADES}{T0},60,2,a,otc", "is not one of day-ahead"),
        (f"start,minutes,kwh,trade_id,side\n{T0},60,2,a,SELL", "minus sign"),
    ],
)
def test_a_trade_that_would_be_counted_wrongly_is_refused(files, text, cause):
    assert cause in files.refusal("trades", text)


def test_another_country_s_prices_are_not_taken_for_ours(files):
    text = f"Country,start,minutes,Price (EUR/MWhe)\nBelgium,{T0},60,5\nAustria,{T0},60,7"
    assert files.values("prices", text, zone="AT") == [7]
