PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test test-quick test-package test-oldest lint bench install java

demo: install
	$(BIN)/spanhop demo

test: install
	$(BIN)/pytest

# The tests that need no JVM.
test-quick: $(VENV)/installed
	$(BIN)/pytest -m "not jvm"

# The wheel, then a git URL, each installed and run away from the checkout.
test-package: install
	tests/package.sh $(BIN)/python

# The whole suite on the oldest pyspark that pyproject.toml allows.
test-oldest: | java
	$(PYTHON) -m venv .venv-oldest
	.venv-oldest/bin/pip install --quiet --editable '.[test]' 'pyspark==4.1.0'
	.venv-oldest/bin/pytest

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

# One part alone: make bench PARTS=construction
bench: install
	$(BIN)/pip install --quiet --editable '.[bench]'
	$(BIN)/python -m benchmarks $(PARTS)

install: java $(VENV)/installed

$(VENV)/installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable '.[test]'
	touch $@

java:
	@$(PYTHON) -m spanhop_spark.engine._java
