# Each target makes the virtual environment that it needs.
PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: demo test lint test-local test-spark bench java

demo: $(VENV)/.core
	$(BIN)/python examples/simrank.py

test: lint test-local test-spark

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy pregel programs backends

test-local: $(VENV)/.dev
	OMP_NUM_THREADS=1 $(BIN)/python -m pytest -q -n 2 --dist worksteal -m "not spark"

test-spark: $(VENV)/.dev java
	$(BIN)/python -m pytest -q -m spark

bench: $(VENV)/.bench java
	$(BIN)/python -m benchmarks $(ONLY)

java:
	@test -x "$$JAVA_HOME/bin/java" || command -v java >/dev/null || \
		{ echo "Spark needs Java 17 or later, e.g. apt-get install openjdk-17-jre-headless"; exit 1; }

$(VENV)/.core: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install -q -e .
	touch $@

$(VENV)/.%: $(VENV)/.core
	$(BIN)/python -m pip install -q -e ".[$*]"
	touch $@
