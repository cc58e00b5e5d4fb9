# Needs only Python 3.11 or later, and make. Each target sets up what it needs in .venv.
PYTHON ?= $(shell command -v python3.11 || command -v python3)
BIN := .venv/bin
SCENARIO ?= quick

.PHONY: run test test-live lint figures bench wheel-check clean

run: .venv/run
	$(BIN)/crowdflow run $(SCENARIO)

test: .venv/test
	$(BIN)/pytest -q -rs -n auto --maxprocesses 4 --dist worksteal

test-live: .venv/test .venv-label-studio/ready
	LABEL_STUDIO=$(CURDIR)/.venv-label-studio/bin/label-studio $(BIN)/pytest -q -m real_server tests/live

lint: .venv/lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

figures: .venv/run
	set -e; for study in $(basename $(notdir $(wildcard analysis/[a-z]*.py))); do $(BIN)/python -m analysis.$$study; done
ifdef DATA
	$(BIN)/python -m analysis.real_sets $(DATA)
	$(BIN)/python -m analysis.waves $(DATA)
	$(BIN)/python -m analysis.paper_inference $(DATA)/rte
endif

bench: .venv/test .venv-peer/ready
	$(BIN)/python -m benchmarks.all --peer .venv-peer/bin/python

wheel-check:
	bash .ci/wheel-check $(PYTHON)

clean:
	rm -rf .venv .venv-peer .venv-label-studio

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/run: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	touch $@

.venv/test .venv/lint: .venv/%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[$*]"
	touch $@

# The server takes about 1 GB, and pins versions of its own. It uses few of its files, so none is compiled ahead.
.venv-label-studio/ready:
	$(PYTHON) -m venv .venv-label-studio
	.venv-label-studio/bin/python -m pip install --quiet --disable-pip-version-check --no-compile label-studio==1.23.2
	touch $@

# crowd-kit pulls in a lot, so it gets an environment of its own.
.venv-peer/ready:
	$(PYTHON) -m venv .venv-peer
	.venv-peer/bin/python -m pip install --quiet --disable-pip-version-check crowd-kit==1.4.2
	touch $@
