import subprocess
import sys
import tempfile

import psycopg
import pytest

from flexcast.infra.services.process import claim_port


def test_a_service_says_how_to_use_it_and_stops_on_sigterm(postgres_server):
    with tempfile.TemporaryDirectory() as folder:
        options = [f"--port={claim_port()}", f"--directory={folder}"]
        command = [sys.executable, "-m", "flexcast.infra.services", "postgres", *options]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as service:
            try:
                url = service.stdout.readline().split()[-1]
                psycopg.connect(url).close()
            finally:
                service.terminate()
    assert service.returncode == 0
    with pytest.raises(psycopg.OperationalError):
        psycopg.connect(url)
