"""Programs that others wrote read the feed. Each runs in its own Python, which a variable names."""

import json
import os
import subprocess
import sys
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest

from tests.projects import hourly, send, stream

pytestmark = pytest.mark.long
EXAMPLE = Path(__file__).parents[3] / "examples/emhass_prices.py"

TOADR = """
import asyncio, json, os, sys, toadr3

async def main(url):
    secret = os.environ["FLEXCAST_TOKEN"]
    grant = toadr3.OAuthScopeConfig(f"{url}auth/token", "client_credentials", "read", "car", secret)
    async with toadr3.ToadrClient(url.rstrip("/"), grant) as client:
        (program,) = await client.get_programs()
        events = await client.get_events(program_id=program.id)
    print(json.dumps({
        event.interval_period.start.isoformat(): [i.payloads[0].values[0] for i in event.intervals]
        for event in events
    }))

asyncio.run(main(sys.argv[1]))
"""
EMHASS = """
import asyncio, json, logging, pathlib, sys, emhass, pandas
from emhass import utils
from emhass.optimization import Optimization

root, log = pathlib.Path(emhass.__file__).parent, logging.getLogger()
paths = {"root_path": root, "associations_path": root / "data/associations.csv"}
config = json.loads((root / "data/config_defaults.json").read_text())
params = asyncio.run(utils.build_params(paths, {"time_zone": "UTC"}, config, log))
parts = utils.get_yaml_parse(params, log)
params, *parts = asyncio.run(
    utils.treat_runtimeparams(sys.argv[1], params, *parts, "dayahead-optim", log, paths)
)
params = json.loads(params) if isinstance(params, str) else params
times = pandas.to_datetime(utils.get_forecast_dates(30, 1, parts[0]["time_zone"]))
prices = pandas.DataFrame({"buy": params["passed_data"]["load_cost_forecast"], "sell": 0.0}, times)
solver = Optimization(*parts, "buy", "sell", "profit", paths, log, num_timesteps=len(times))
plan = solver.perform_dayahead_forecast_optim(prices, 0 * prices["buy"], 0 * prices["buy"] + 300)
print(json.dumps([time.isoformat() for time in times[plan["P_deferrable0"].to_numpy() > 1]]))
"""


def python_with(program):
    variable = f"{program.upper()}_PYTHON"
    if variable not in os.environ:
        pytest.skip(f"set {variable} to a Python that has {program}")
    return os.environ[variable]


def printed(feed, *command):
    environment = os.environ | {"FLEXCAST_TOKEN": feed.car, "no_proxy": "127.0.0.1"}
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_an_openadr_client_signs_in_and_reads_an_assets_prices(feed):
    read = printed(feed, python_with("toadr3"), "-c", TOADR, str(feed.client.base_url))
    assert json.loads(read) == {
        "2024-10-25T22:00:00+00:00": [n / 1000 for n in range(-5, 19)],
        "2024-10-26T22:00:00+00:00": [n / 1000 for n in range(19, 44)],
    }


def test_emhass_runs_its_load_in_the_hours_that_the_feed_makes_cheap(feed):
    """By default it has a load to run for four hours, and plans by the half hour from now."""
    python, feed.now = python_with("emhass"), datetime.now(UTC)
    first, cheap = feed.now.replace(minute=0, second=0, microsecond=0), (5, 6, 11, 17)
    prices = [20 if hour in cheap else 200 for hour in range(30)]
    send(feed.project, "signals", hourly("car", prices, first, "price_per_mwh"))
    stream(feed.project)
    url = f"{feed.client.base_url}v1/assets/car/prices"
    plan = printed(feed, python, "-c", EMHASS, printed(feed, sys.executable, EXAMPLE, url))
    running = [first + timedelta(hours=hour, minutes=half) for hour in cheap for half in (0, 30)]
    assert list(map(datetime.fromisoformat, json.loads(plan))) == running
