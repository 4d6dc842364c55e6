PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt
INPUTS := pyproject.toml setup.py constraints.txt

.PHONY: help install demo test lint test-long format kafka postgres flink benchmark-tools emhass

help: ## List these targets
	@awk -F ':.*## ' '/:.*## / && !/awk/ { printf "  %-16s %s\n", $$1, $$2 }' Makefile

install: .venv/installed ## Install flexcast as .venv/bin/flexcast

demo: .venv/installed ## Run a simulated fleet through the whole loop
	$(BIN)/flexcast demo

test: lint ## Run ruff, mypy, the import rule and pytest
	$(BIN)/pytest --numprocesses 2 --dist loadfile

lint: .venv/installed-test ## Run ruff, mypy and the import rule
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	PYTHONPATH=.typing $(BIN)/lint-imports

test-long: .venv/installed-test ## Run the crash tests, and others that take minutes
	$(BIN)/pytest -m long

format: .venv/installed-test ## Format the code and sort its imports
	$(BIN)/ruff check --select I --fix
	$(BIN)/ruff format

kafka: .venv/installed ## Run Apache Kafka on loopback (needs Java 17 and Maven)
	$(BIN)/python -m flexcast.infra.services kafka

postgres: .venv/installed ## Run PostgreSQL on loopback (needs its server package)
	$(BIN)/python -m flexcast.infra.services postgres

flink: .venv/installed ## Run Apache Flink on loopback (needs a JDK and Maven)
	$(BIN)/python -m flexcast.infra.services flink

benchmark-tools: .venv/installed ## Install the peers that the benchmarks run beside
	$(INSTALL) -e '.[benchmarks]'

emhass: ## Install EMHASS for its benchmark, in an environment of its own
	$(PYTHON) -m venv .services/emhass
	.services/emhass/bin/python -m pip install --quiet --disable-pip-version-check emhass==0.18.7

.venv/installed: $(INPUTS)
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("flexcast needs Python 3.11 or later: make PYTHON=python3.11")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(INSTALL) -e .
	@touch $@

.venv/installed-test: .venv/installed
	$(INSTALL) -e '.[test]'
	@touch $@
