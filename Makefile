PYTHON ?= python3
unexport PYTHONDONTWRITEBYTECODE
BIN := .venv/bin

.PHONY: run test lint generated benchmark snapshots

run: .venv/run.stamp  ## the app, on the simulated demo board
	$(BIN)/ledbench --sim

test: .venv/dev.stamp  ## more workers than cores, because the system tests mostly wait for real time
	$(BIN)/pytest -n 6 --maxschedchunk 1

lint: .venv/dev.stamp
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

generated: .venv/dev.stamp  ## three minutes of random runs; SEED=N repeats those of a seed
	$(BIN)/python -m tests.generated $(if $(SEED),--seed $(SEED))

benchmark: .venv/dev.stamp  ## about 25 minutes, on an otherwise quiet machine
	$(BIN)/python -m benchmarks

snapshots: .venv/dev.stamp  ## accept the screens as they are now, and redraw the README's pictures
	$(BIN)/pytest tests/tui/test_snapshots.py --snapshot-update
	$(BIN)/ledbench run --sim --size 124x38 docs/picture.led
	$(BIN)/ledbench sweep panel --sim --board bridge/data/demo.toml --plot docs/sweep.svg

# A .venv that another Python left behind, or that was never finished, is made afresh.
.venv/made.stamp:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and \
	  "ledbench needs Python 3.11 or later; name one, as in: make run PYTHON=python3.12")'
	$(PYTHON) -m venv --clear .venv
	touch $@

.venv/run.stamp: pyproject.toml .venv/made.stamp
	$(BIN)/pip install --quiet --editable .
	$(BIN)/python -m compileall -q protocol bridge tui ledbench
	touch $@

.venv/dev.stamp: pyproject.toml .venv/made.stamp
	$(BIN)/pip install --quiet --editable '.[dev]'
	$(BIN)/python -m compileall -q protocol bridge tui ledbench
	-$(BIN)/pytest --collect-only > /dev/null  # or each worker would compile all the tests
	touch $@ .venv/run.stamp
