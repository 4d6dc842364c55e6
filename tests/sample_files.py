"""Small made-up files in the shape of each format that `send` recognises."""

import gzip
import io
import json
import zipfile
from datetime import datetime

import openpyxl
import pyarrow as pa
import pyarrow.parquet

OWN = "asset_id,start,minutes,kwh\npump,2024-10-27 02:00,60,1.5\npump,2024-10-27 02:00,60,2\n"
NO_DATA = (
    '<Acknowledgement_MarketDocument xmlns="urn:example"><Reason><code>999</code>'
    "<text>No matching data found</text></Reason></Acknowledgement_MarketDocument>"
)
FLUVIUS_HEADER = (
    "From (date);From (time);Until (date);Until (time);EAN code;Meter;Meter type;Register;"
    "Volume;Unit;Validation status;Description\n"
)


def entsoe_series(prices, start="2024-05-05T22:00Z", end="2024-05-06T02:00Z", **fields):
    fields = {"resolution": "PT60M", "curve": "A03", "extra": "", "currency": "EUR"} | fields
    points = "".join(
        f"<Point><position>{position}</position><price.amount>{price}</price.amount></Point>"
        for position, price in prices.items()
    )
    return (
        "<TimeSeries><mRID>1</mRID><in_Domain.mRID>10YDK-1--------W</in_Domain.mRID>{extra}"
        "<currency_Unit.name>{currency}</currency_Unit.name>"
        "<price_Measure_Unit.name>MWH</price_Measure_Unit.name><curveType>{curve}</curveType>"
        f"<Period><timeInterval><start>{start}</start><end>{end}</end></timeInterval>"
        f"<resolution>{{resolution}}</resolution>{points}</Period></TimeSeries>"
    ).format(**fields)


def entsoe_document(*series):
    return (
        '<?xml version="1.0" encoding="utf-8"?><Publication_MarketDocument xmlns="urn:example">'
        f"<type>A44</type>{''.join(series)}</Publication_MarketDocument>"
    )


def nordpool(**fields):
    entry = {
        "deliveryStart": "2025-11-04T23:00:00Z",
        "deliveryEnd": "2025-11-04T23:15:00Z",
        "entryPerArea": {"DK2": 9, "DK1": 21.54},
    }
    return json.dumps({"multiAreaEntries": [entry], "currency": "EUR"} | fields)


def eloverblik_series(points, business_type="A04", resolution="PT15M"):
    interval = {"start": "2024-02-11T23:00:00Z", "end": "2024-02-12T23:00:00Z"}
    points = [
        {"position": str(n), "out_Quantity.quantity": kwh, "out_Quantity.quality": quality}
        for n, kwh, quality in points
    ]
    return {
        "mRID": "571300000000000001",
        "businessType": business_type,
        "measurement_Unit.name": "KWH",
        "Period": [{"resolution": resolution, "timeInterval": interval, "Point": points}],
    }


def eloverblik(*series):
    return json.dumps({"result": [{"MyEnergyData_MarketDocument": {"TimeSeries": series}}]})


def enedis(values, length="PT30M", **reading_type):
    readings = [{"value": value, "date": date, "interval_length": length} for date, value in values]
    meter = {"usage_point_id": "0123", "reading_type": {"unit": "W"} | reading_type}
    return json.dumps({"meter_reading": meter | {"interval_reading": readings}})


def fluvius(*rows):
    return FLUVIUS_HEADER + "".join(
        f'03/04/2024;{start}:00;03/04/2024;{end}:00;="05414";1S;Digital meter;{rest};\n'
        for start, end, rest in rows
    )


def open_meteo(times, temperatures, offset=0):
    hourly = {"time": times, "temperature_2m": temperatures}
    units = {"temperature_2m": "°C"}
    return json.dumps({"utc_offset_seconds": offset, "hourly_units": units, "hourly": hourly})


def _workbook():
    book, saved = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["time", "temperature_c"])
    book.active.append([datetime.fromisoformat("2024-05-06 10:00"), 5.5])
    book.save(saved)
    undated = io.BytesIO()  # The same bytes on every run, so that seeded tests repeat.
    with zipfile.ZipFile(saved) as source, zipfile.ZipFile(undated, "w") as target:
        for name in source.namelist():
            if name != "docProps/core.xml":
                target.writestr(zipfile.ZipInfo(name), source.read(name), zipfile.ZIP_DEFLATED)
    return undated.getvalue()


def _parquet():
    saved = io.BytesIO()
    table = pa.table({"time": [datetime.fromisoformat("2024-05-06 10:00Z")], "temperature_c": [5]})
    pyarrow.parquet.write_table(table, saved)
    return saved.getvalue()


SAMPLES = {
    "CSV": ("readings", OWN),
    "gzip": ("readings", gzip.compress(OWN.encode(), mtime=0)),
    "wide": ("readings", "Time;a (kW);b (kW)\n16.05.2024 10:00;1,5;2\n16.05.2024 10:15;3;\n"),
    "assets": ("assets", "asset_id,max_kw,active_from,min_price_per_mwh\na,5,2024-01-01,0\n"),
    "signals": ("signals", "asset_id,start,end,ct/kWh\na,5/16/24 1:00 PM,5/16/24 2:00 PM,7\n"),
    "trades": ("trades", "start,minutes,kwh,block,price_per_mwh\n2024-05-06T08:00Z,15,9,b,7\n"),
    "grid": ("grid", "time,group,voltage_pu\n2024-05-06T08:00Z,north,1.02\n"),
    "JSON": ("weather", '{"time": "2024-05-06T08:00Z", "temperature_c": 5.5}\n'),
    "xlsx": ("weather", _workbook()),
    "Parquet": ("weather", _parquet()),
    "ENTSO-E XML": ("prices", entsoe_document(entsoe_series({1: 10, 3: -2.5}))),
    "ENTSO-E portal": (
        "prices",
        '"MTU (UTC)","Day-ahead Price [EUR/MWh]","Currency","BZN|DK1"\n'
        '"01.01.2022 00:00 - 01.01.2022 01:00","50.05","EUR"\n',
    ),
    "Nord Pool": ("prices", nordpool()),
    "Energinet": (
        "imbalance",
        "TimeUTC;PriceArea;ImbalancePriceEUR;SpotPriceEUR\n2025-03-04 12:00:00;DK1;-4,63;4,04\n",
    ),
    "Open-Meteo CSV": (
        "weather",
        "latitude,longitude,utc_offset_seconds,timezone\n56.1,10.2,3600,Europe/Berlin\n\n"
        "time,temperature_2m (°C)\n2024-07-01T00:00,15.8\n",
    ),
    "Open-Meteo JSON": ("weather", open_meteo(["2024-07-01T00:00"], [15.8], offset=3600)),
    "Eloverblik": ("readings", eloverblik(eloverblik_series([(1, "0.13", "A04")]))),
    "Enedis": ("readings", enedis([("2024-02-26 00:30:00", "400")])),
    "Fluvius": (
        "readings",
        fluvius(
            ("10:00", "10:15", "Offtake Day;0,100;kWh;Read"),
            ("10:00", "10:15", "Injection Day;0,350;kWh;Read"),
        ),
    ),
}
"""For each reader, a kind and a file of that kind."""
