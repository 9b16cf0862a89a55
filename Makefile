PYTHON ?= python3
BIN := .venv/bin
BENCHMARKS := ingest kafka metrics freshness growth report readers structure dashboards carrier

.PHONY: demo test lint faults bench

demo: .venv/installed
	$(BIN)/availmon demo

test: .venv/installed-for-tests tests/node/node_modules
	$(BIN)/pytest --numprocesses 2 --dist loadfile

lint: .venv/installed-for-tests
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

faults: .venv/installed-for-tests tests/node/node_modules
	AVAILMON_FAULTS=full $(BIN)/pytest tests/faults

bench: .venv/installed-for-tests tests/node/node_modules
	for name in $(BENCHMARKS); do $(BIN)/python -m tests.benchmarks.bench_$$name || exit; done
	$(BIN)/python -m tests.benchmarks.bench_carrier 10 bad

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint constraints.txt --editable .
	touch $@

.venv/installed-for-tests: .venv/installed
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[test]'
	touch $@

# Without npm, the tests that need these tools are skipped, or fail in CI.
tests/node/node_modules: tests/node/package.json
	if command -v npm >/dev/null; then cd tests/node && npm install --no-package-lock --no-audit --no-fund && touch node_modules; fi
