"""The Python workers of one task manager: `python -m flexcast.pipelines.flink.worker_pool`.

Beam's own pool listens on every interface, and runs the code of whoever connects. This one listens
on loopback, so it must share its network with the task manager.
"""

import argparse
import gc
import logging
import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import grpc
from apache_beam.portability.api import beam_fn_api_pb2_grpc
from apache_beam.runners.worker.worker_pool_main import BeamFnExternalWorkerPoolServicer
from apache_beam.utils.thread_pool_executor import shared_unbounded_instance

from flexcast.infra.logs import log_to_standard_error
from flexcast.infra.services.process import LOOPBACK

BESIDE_TASK_MANAGER = f"{LOOPBACK}:50000"
"""The port that Beam's documentation gives to a worker pool."""


@contextmanager
def worker_pool(address: str) -> Iterator[str]:
    """Serves at HOST:PORT, or at any free port for 0, and says where."""
    _expect_hang_ups()
    server = grpc.server(shared_unbounded_instance())
    port = server.add_insecure_port(address)
    pool = BeamFnExternalWorkerPoolServicer()
    beam_fn_api_pb2_grpc.add_BeamFnExternalWorkerPoolServicer_to_server(pool, server)
    server.start()
    try:
        yield f"{address.rpartition(':')[0]}:{port}"
    finally:
        server.stop(grace=1)


def _expect_hang_ups() -> None:
    """Flink ends a worker by hanging up, which each of its threads would report as a crash."""
    logging.getLogger("apache_beam.runners.worker.data_plane").setLevel(logging.CRITICAL)
    report = threading.excepthook

    def unless_hung_up(raised: threading.ExceptHookArgs) -> None:
        if not isinstance(raised.exc_value, grpc.RpcError):
            report(raised)

    threading.excepthook = unless_hung_up


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("address", nargs="?", default=BESIDE_TASK_MANAGER, metavar="HOST:PORT")
    address = parser.parse_args().address
    log_to_standard_error()
    gc.set_threshold(200_000)  # As the flexcast command has it, and for its reason.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt), worker_pool(address) as serving:
        print(f"Workers wait at {serving}", flush=True)
        threading.Event().wait()
    os._exit(0)  # A worker's threads end only when Flink hangs up.


if __name__ == "__main__":
    main()
