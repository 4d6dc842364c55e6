"""Apache's own Flink distribution, laid out on loopback as infra/deploy/flink.yaml lays it out."""

import os
import signal
import socket
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

import httpx
import yaml

from flexcast.infra.services.maven import QUICK_START, cache_folder, loopback_options
from flexcast.infra.services.process import LOOPBACK, ServerProcess, claim_port, is_listening, run

VERSION = "1.20.5"
DEPLOYMENT = Path(__file__).parents[3] / "infra" / "deploy" / "flink.yaml"


def distribution():
    """PyPI's packages hold it. Their Python half is not used, and wants another Beam."""
    home = cache_folder() / f"flink-{VERSION}"
    if not home.exists():
        with tempfile.TemporaryDirectory(dir=home.parent) as scratch:
            packages = [f"apache-flink=={VERSION}", f"apache-flink-libraries=={VERSION}"]
            run([sys.executable, "-m", "pip", "install", "--no-deps", "-t", scratch, *packages])
            Path(scratch, "pyflink").replace(home)
    return home


class StockCluster(ExitStack):
    """Each process has a folder of its own. Only `checkpoints` is for all of them.

    The task managers all look for their workers at `workers`, a name that each of them resolves to
    another loopback address.
    """

    def __init__(self, folder):
        super().__init__()
        self.folder, self.checkpoints, self._home = folder, folder / "checkpoints", distribution()
        self._rest_port, self._workers_port = claim_port(), claim_port()
        self.address, self.workers = (
            f"{LOOPBACK}:{self._rest_port}",
            f"workers:{self._workers_port}",
        )
        deployed = yaml.safe_load(DEPLOYMENT.read_text())["services"]["jobmanager"]
        self._settings = yaml.safe_load(deployed["environment"]["FLINK_PROPERTIES"]) | {
            "jobmanager.rpc.address": LOOPBACK,
            "jobmanager.rpc.port": claim_port(),
            "rest.port": self._rest_port,
            "rest.bind-address": LOOPBACK,
            # Quicker to notice a change, and more patient with a busy machine.
            "heartbeat.interval": "3s",
            "heartbeat.timeout": "120s",
            "pekko.ask.timeout": "120s",
            "jobmanager.adaptive-scheduler.scaling-interval.min": "1s",
            "jobmanager.adaptive-scheduler.resource-stabilization-timeout": "2s",
        }
        self._running = {}

    def start_job_manager(self):
        self._start_flink("jobmanager", 0).wait_until(lambda: is_listening(self._rest_port))

    def start_task_manager(self, number):
        self._start_flink("taskmanager", number)

    def start_workers(self, number, environment):
        pool = "flexcast.pipelines.flink.worker_pool"
        command = [sys.executable, "-m", pool, f"127.0.0.{1 + number}:{self._workers_port}"]
        self._start(f"workers-{number}", command, environment)

    def wait_for_workers(self, number):
        name = f"workers-{number}"
        self._running[name].wait_until(lambda: "Workers wait" in self.log(name))

    def kill(self, name):
        self._running.pop(name).stop(signal.SIGKILL)

    def log(self, name):
        return (self.folder / name / "log").read_text()

    def get(self, path):
        return httpx.get(f"http://{self.address}{path}", timeout=120, trust_env=False).json()

    def jobs(self):
        """Those that have not ended."""
        return [job for job in self.get("/jobs/overview")["jobs"] if job["end-time"] < 0]

    def parallelism(self):
        """Of the one job, while all of it runs."""
        for job in self.jobs():
            if job["state"] == "RUNNING" and job["tasks"]["running"] == job["tasks"]["total"] > 0:
                return max(v["parallelism"] for v in self.get(f"/jobs/{job['jid']}")["vertices"])
        return 0

    def checkpoint_counts(self):
        (job,) = self.jobs()
        return self.get(f"/jobs/{job['jid']}/checkpoints")["counts"]

    def _start_flink(self, role, number):
        name = f"{role}-{number}"
        folder = self.folder / name
        folder.mkdir(parents=True, exist_ok=True)
        hosts = f"{LOOPBACK} localhost {socket.gethostname()}\n127.0.0.{1 + number} workers\n"
        (folder / "hosts").write_text(hosts)
        java = [f"-Djdk.net.hosts.file={folder / 'hosts'}", f"-Djava.io.tmpdir={folder}"]
        environment = {
            "JVM_ARGS": " ".join([*QUICK_START, *loopback_options(), *java]),
            "FLINK_LOG_DIR": str(folder),
            "FLINK_PID_DIR": str(folder),
        }
        settings = [
            word for item in self._settings.items() for word in ("-D", "{}={}".format(*item))
        ]
        script = self._home / "bin" / f"{role}.sh"
        return self._start(name, ["bash", script, "start-foreground", *settings], environment)

    def _start(self, name, command, environment):
        folder = self.folder / name
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "log").unlink(missing_ok=True)
        server = ServerProcess(command, folder / "log", cwd=folder, env=os.environ | environment)
        self.callback(server.stop, signal.SIGKILL)
        self._running[name] = server
        return server
