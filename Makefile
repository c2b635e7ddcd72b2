PYTHON ?= python3
VENV ?= .venv
STUDY ?= config/config.yaml
BIN := $(VENV)/bin
COMPILE := uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate pyproject.toml

.PHONY: run test test-slow lint bench pins reference record

run: $(VENV)/.run-ready
	$(BIN)/fishsweep run "$(STUDY)"

# The tests start hundreds of processes, each of which would compile the package if there were no bytecode.
test: TESTS = not slow
test-slow: TESTS = slow
test test-slow: $(VENV)/.dev-ready
	$(BIN)/python -m compileall -q src
	$(BIN)/pytest --numprocesses=3 --dist=worksteal -m "$(TESTS)"

lint: $(VENV)/.dev-ready
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache --no-logo
	$(BIN)/snakefmt --check Snakefile workflow
	$(BIN)/python -m tools.lint_workflow

bench: $(VENV)/.dev-ready
	$(BIN)/python -m benchmarks

# docs/reference/parameters.md and the study's JSON Schema. A test fails if they are out of date.
reference: $(VENV)/.dev-ready
	$(BIN)/python -m tools.reference

# After an edit to computing code: docs/development/results-versions.md. A test fails until this is run.
record: $(VENV)/.dev-ready
	$(BIN)/python -m tools.results_versions $(addprefix --raise=,$(RAISE)) $(addprefix --against=,$(AGAINST))

pins:
	{ echo "# What running fishsweep needs. Written by 'make pins'."; $(COMPILE); } > envs/requirements.txt
	{ echo "# What checking fishsweep needs besides. Written by 'make pins'."; echo "-r requirements.txt"; \
	  $(COMPILE) --extra dev --constraint envs/requirements.txt | grep -vxFf envs/requirements.txt; \
	} > envs/requirements-dev.txt

$(VENV)/.run-ready: envs/requirements.txt pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --requirement envs/requirements.txt
	$(BIN)/python -m pip install --quiet --no-deps --editable .
	touch $@

$(VENV)/.dev-ready: envs/requirements-dev.txt $(VENV)/.run-ready
	$(BIN)/python -m pip install --quiet --requirement envs/requirements-dev.txt
	touch $@
