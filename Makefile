PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test lint benchmark snapshots

run: .venv/run.stamp  ## the app, on the simulated demo board
	$(BIN)/ledbench --sim

test: .venv/dev.stamp
	$(BIN)/pytest

lint: .venv/dev.stamp
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmark: .venv/dev.stamp  ## about a quarter of an hour, on an otherwise quiet machine
	$(BIN)/python -m benchmarks

snapshots: .venv/dev.stamp  ## accept the screens as they are now, and redraw the README's picture
	$(BIN)/pytest tests/tui/test_snapshots.py --snapshot-update
	$(BIN)/ledbench run --sim --size 124x25 docs/picture.led

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/run.stamp: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable .
	$(BIN)/python -m compileall -q protocol bridge tui ledbench
	touch $@

.venv/dev.stamp: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable '.[dev]'
	$(BIN)/python -m compileall -q protocol bridge tui ledbench
	touch $@ .venv/run.stamp
