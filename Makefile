PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check

# Tests start hundreds of processes, and each would compile the source again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test lint coverage board32

run: .venv/installed
	$(BIN)/safewatt up examples/office/site.toml --until-settled

# More workers than cores, since many tests wait for real time to pass.
test: .venv/installed-dev
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --quiet --numprocesses 3 --dist worksteal

lint: .venv/installed-dev .venv/board-stubs .venv/js
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/mypy --config-file .ci/mypy-board.ini
	$(BIN)/lint-imports
	.venv/js/node_modules/.bin/eslint cli

# The report is of everything, in htmlcov/. The guard and the operator's core may miss no branch.
CORE := agent/safewatt_agent/guard/{rules,lease,standing_orders}.py \
	broker/safewatt_broker/control/{operator,terms,membership,witness}.py
coverage: SHELL := bash
coverage: .venv/installed-dev
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --quiet --numprocesses 3 --dist worksteal --cov --cov-report html
	$(BIN)/coverage report --show-missing --fail-under 100 $(CORE)

# MicroPython with a board's 32-bit integers and floats. It prints the program's path.
board32:
	@.ci/board32/build

.venv/js: | $(BIN)/python
	npm install --silent --no-save --prefix $@ eslint@9 @eslint/js@9 globals@16

.venv/board-stubs: | $(BIN)/python
	$(PIP) --target $@ micropython-esp32-stubs==1.29.0.post1

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(PIP) --editable .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(PIP) --editable '.[dev]'
	touch .venv/installed $@
