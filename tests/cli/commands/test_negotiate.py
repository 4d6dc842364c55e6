import json
from pathlib import Path

import pytest
from typer.testing import CliRunner

from flexcast.cli.app import app
from flexcast.models.errors import FlexcastError
from flexcast.models.simulation.water import TowerDesign
from tests.learned_fleets import HOURLY, learned
from tests.projects import hourly, send, stream

EXAMPLES = Path(__file__).resolve().parents[3] / "examples" / "negotiation"
BUYER = '[[buyers]]\nname = "a"\nbudget = 60\n'
EVENING = "2024-02-14T18:00"


def run(*arguments):
    return CliRunner().invoke(app, [str(a) for a in arguments], catch_exceptions=False).stdout


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("one-buyer", "Equilibrium: 20 MWh at 3 per MWh."),
        ("three-buyers", "Equilibrium: 25 MWh at 3.2 per MWh."),
        ("storage", "the need costs 38, or 65 without the store"),
    ],
)
def test_the_examples_give_their_known_answers(name, expected):
    assert expected in run("negotiate", EXAMPLES / f"{name}.toml")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "nobody buys"),
        ("[supplier", "scenario.toml"),
        ("[supplier]\nfixed = 1", "unknown field `fixed`"),
        (BUYER.replace("60", "nan"), "budget"),
        (BUYER.replace("60", "-1"), "budget"),
        (BUYER * 2, "same name"),
        (BUYER + "joins = 3", "only with"),
        (BUYER + "[negotiation]\nramp_mwh = 1", "go together"),
        (BUYER + "[negotiation]\nstep = 50", "It converges with step"),
        (BUYER + "[negotiation]\nrounds = 1000000000", "rounds"),
        pytest.param("#" * 200_000, "at most 100,000 bytes", id="huge"),
        pytest.param("a = " + "[" * 5000, "scenario.toml", id="deep"),
    ],
)
def test_a_bad_scenario_is_refused_with_its_cause(tmp_path, text, cause):
    (tmp_path / "scenario.toml").write_text(text)
    with pytest.raises(FlexcastError, match=cause):
        run("negotiate", tmp_path / "scenario.toml")


def test_the_fleet_buys_less_from_a_dearer_plant(new_project, tmp_path):
    project, history = new_project(), learned(TowerDesign(600)).history
    first = HOURLY.start_of(history.first)
    send(project, "assets", [{"asset_id": "tower", "max_kw": 600}])
    send(project, "signals", hourly("tower", history.signal, first, "price_per_mwh"))
    send(project, "readings", hourly("tower", history.kwh, first))
    stream(project)
    bought_mwh = []
    for cost in (50, 100):
        file = tmp_path / "plant.toml"
        file.write_text(f"[supplier]\nfixed_cost = 0\nrunning_cost_per_mwh = {cost}")
        output = run("-C", tmp_path / "project-0", "negotiate", file, "--at", EVENING, "--json")
        market = json.loads(output)["market"]
        assert market["price_per_mwh"] == pytest.approx(cost * (1 + 0.06 * market["mwh"]) + 0.3)
        assert market["buyers_mwh"]["the fleet"] == pytest.approx(market["mwh"])
        bought_mwh.append(market["mwh"])
    assert bought_mwh[0] > bought_mwh[1] + 0.1


def test_a_fleet_without_readings_has_no_demand_curve(new_project, tmp_path):
    new_project()
    with pytest.raises(FlexcastError, match="No asset has readings"):
        run(
            "-C",
            tmp_path / "project-0",
            "negotiate",
            EXAMPLES / "local-plant.toml",
            "--at",
            EVENING,
        )
