"""`python -m flexcast.infra.services NAME` runs a service until Ctrl-C or SIGTERM."""

import argparse
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from flexcast.infra.services.flink import LocalFlink
from flexcast.infra.services.kafka_broker import LocalKafka
from flexcast.infra.services.postgres import LocalPostgres
from flexcast.models.errors import FlexcastError


@contextmanager
def _kafka(directory: Path, port: int | None) -> Iterator[str]:
    with LocalKafka(directory, port or 9092) as kafka:
        yield f"flexcast init DIR ... --kafka {kafka.address}"


@contextmanager
def _postgres(directory: Path, port: int | None) -> Iterator[str]:
    with LocalPostgres(directory, port or 54320) as postgres:
        yield f"flexcast init DIR ... --database {postgres.url()}"


@contextmanager
def _flink(directory: Path, port: int | None) -> Iterator[str]:
    with LocalFlink(directory, port or 8081) as flink:
        yield f"flexcast -C DIR stream --runner flink --flink_master={flink.address}"


SERVICES = {"kafka": _kafka, "postgres": _postgres, "flink": _flink}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m flexcast.infra.services", description=__doc__)
    parser.add_argument("name", choices=SERVICES)
    parser.add_argument("--port", type=int, help="on loopback")
    parser.add_argument("--directory", type=Path, help="for its data (default: .services/NAME)")
    arguments = parser.parse_args()
    directory = arguments.directory or Path(".services", arguments.name)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    print(f"Starting {arguments.name} in {directory}", file=sys.stderr)
    try:
        with (
            suppress(KeyboardInterrupt),
            SERVICES[arguments.name](directory, arguments.port) as use,
        ):
            print(f"Ready; Ctrl-C stops it. To use it: {use}", flush=True)
            while True:
                signal.pause()
    except FlexcastError as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
