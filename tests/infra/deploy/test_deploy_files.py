"""What can be checked of the deployment files without a Docker engine or Grafana."""

import json
import re
import shutil
import subprocess
import sys
from datetime import UTC, datetime
from pathlib import Path

import pytest
import yaml
from prometheus_client.parser import text_string_to_metric_families

from flexcast.infra.monitoring.health import check_health
from flexcast.infra.monitoring.metrics import exposition
from flexcast.infra.services.process import NotInstalledError
from tests.services import skip_unless_installed

HERE = Path(__file__).parent
ROOT = HERE.parents[2]
DEPLOY = ROOT / "infra" / "deploy"
GROUPS = yaml.safe_load((DEPLOY / "prometheus" / "alerts.yml").read_text())["groups"]
ALERTS = {rule["alert"]: rule["expr"] for group in GROUPS for rule in group["rules"]}
PANELS = json.loads((DEPLOY / "grafana" / "dashboard.json").read_text())["panels"]
QUERIES = [target["expr"] for panel in PANELS for target in panel["targets"]]
SERVICES = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]


def promtool(*arguments):
    with skip_unless_installed():
        if not shutil.which("promtool"):
            raise NotInstalledError("this needs promtool: apt-get install prometheus")
    done = subprocess.run(["promtool", *arguments], capture_output=True, text=True)
    return done.returncode, done.stdout + done.stderr


def test_prometheus_accepts_its_settings_and_the_rules():
    code, output = promtool("check", "config", DEPLOY / "prometheus" / "prometheus.yml")
    assert code == 0, output
    assert f"{len(ALERTS)} rules found" in output


def test_each_alert_fires_when_it_should_and_not_before():
    cases = HERE / "alerts.test.yml"
    code, output = promtool("test", "rules", cases)
    assert code == 0, output
    assert set(re.findall(r"alertname: (\w+)", cases.read_text())) == set(ALERTS)


def test_the_dashboards_queries_are_valid(tmp_path):
    rules = [{"record": f"panel_{n}", "expr": query} for n, query in enumerate(QUERIES)]
    (tmp_path / "rules.yml").write_text(yaml.dump({"groups": [{"name": "all", "rules": rules}]}))
    code, output = promtool("check", "rules", tmp_path / "rules.yml")
    assert code == 0, output


@pytest.mark.parametrize("source", [list(ALERTS.values()), QUERIES], ids=["alerts", "dashboard"])
def test_every_metric_and_label_that_is_used_is_served(new_project, source):
    project = new_project()
    text = exposition(check_health(project, datetime.now(UTC)), project.settings).decode()
    served = {}
    for family in text_string_to_metric_families(text):
        for sample in family.samples:
            served.setdefault(sample.name, set()).update(sample.labels.items())
    for query in source:
        for name, selector in re.findall(r"(flexcast_\w+)(\{.*?\})?", query):
            assert name in served, query
            for label, values in re.findall(r'(\w+)=~?"(.*?)"', selector):
                assert {(label, value) for value in values.split("|")} <= served[name], query
            for label in re.findall(r"by \((\w+)\)", query):
                assert label in dict(served[name]), query


def test_the_runbook_has_a_section_for_each_alert():
    runbook = (ROOT / "docs" / "runbook.md").read_text()
    assert re.findall(r"^## (Flexcast\w+)$", runbook, re.MULTILINE) == list(ALERTS)


def test_the_compose_file_follows_its_specification():
    check = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec"]
    files = [DEPLOY / "compose.yaml", DEPLOY / "flink.yaml"]
    done = subprocess.run([*check, *files], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout


def test_compose_publishes_only_on_loopback_and_holds_no_secret():
    ports = [port for service in SERVICES.values() for port in service.get("ports", [])]
    assert {port.partition(":")[0] for port in ports} == {"127.0.0.1"}
    secrets = [
        value
        for service in SERVICES.values()
        for name, value in service.get("environment", {}).items()
        if re.search("PASSWORD|AUTH|TOKEN|KEY$", name) and value is not None
    ]
    assert {bool(re.search(r"\$\{\w+:\?", value)) for value in secrets} == {True}


def test_compose_passes_on_every_secret_that_flexcast_reads():
    sources = (path for folder in ("infra", "web") for path in (ROOT / folder).rglob("*.py"))
    secret = re.compile(r'"(FLEXCAST_\w*(?:TOKEN|KEY|USERNAME|PASSWORD))"')
    read = {name for path in sources for name in secret.findall(path.read_text("utf-8"))}
    assert "FLEXCAST_ENTSOE_TOKEN" in read
    assert read <= set(SERVICES["flexcast"]["environment"])


def test_compose_has_a_way_in_for_files():
    assert any(volume.endswith(":/inbox:ro") for volume in SERVICES["flexcast"]["volumes"])
