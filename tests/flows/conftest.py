from importlib import import_module

import pytest


@pytest.fixture(scope="session")
def with_prefect(tmp_path_factory):
    """Imports a module that loads Prefect, which then sends nothing and keeps out of ~/.prefect."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PREFECT_HOME", str(tmp_path_factory.mktemp("prefect")))
        patch.setenv("DO_NOT_TRACK", "1")
        import_module("prefect.context")
    return import_module
