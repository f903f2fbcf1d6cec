PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test test-package test-oldest lint bench install java

demo: install
	$(BIN)/spanhop demo

test: install
	$(BIN)/pytest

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

# One part alone: make bench PARTS=construction
bench: install
	$(BIN)/pip install --quiet --editable '.[bench]'
	$(BIN)/python -m benchmarks $(PARTS)

install: $(VENV)/installed | java

$(VENV)/installed: pyproject.toml | java
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable '.[test]'
	touch $@

java:
	@$(PYTHON) -m spanhop_spark._java
