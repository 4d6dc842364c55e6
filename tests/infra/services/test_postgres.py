import psycopg
import pytest


def test_committed_rows_outlive_a_crash_and_open_connections_do_not(postgres, postgres_server):
    with psycopg.connect(postgres, autocommit=True) as before:
        before.execute("CREATE TABLE kept AS SELECT 7 AS number")
        postgres_server.restart()
        with pytest.raises(psycopg.OperationalError):
            before.execute("SELECT 1")
    with psycopg.connect(postgres) as after:
        assert after.execute("SELECT number FROM kept").fetchall() == [(7,)]
