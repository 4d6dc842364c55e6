from datetime import timedelta

import pytest

from flexcast.models.simulation.fleets import mixed_fleet
from tests.traded_fleet import traded_project


@pytest.fixture(scope="session")
def traded(tmp_path_factory):
    """A project that tests only read. Two of its assets have names that ask for trouble."""
    fleet = {asset.asset_id: asset for asset in mixed_fleet(timedelta(hours=1))}
    names = {"tower": "tower-1", "<script>": "building-1", "=1+1": "load-1"}
    assets = {name: fleet[original] for name, original in names.items()}
    with traded_project(tmp_path_factory.mktemp("traded"), assets) as project:
        yield project
