"""Imported by the process that the workers are forked from."""

from tests.soak.worker import warm_up

warm_up()
