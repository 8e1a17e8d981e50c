PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test test-long lint docs pictures

demo: $(VENV)/.product
	$(BIN)/abpce demo truss

test: $(VENV)/.dev
	$(BIN)/pytest -n 2 --dist worksteal -m "not long"

test-long: $(VENV)/.dev
	$(BIN)/pytest -n 2 --dist worksteal -m long

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pytest -q tests/project/test_import_rules.py

docs: $(VENV)/.dev
	$(BIN)/sphinx-build -q -E -W --keep-going docs build/site

pictures: $(VENV)/.product
	$(BIN)/python examples/pictures.py

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "abpce needs Python 3.11 or newer: try make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.product: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e .
	touch $@

$(VENV)/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e '.[dev]' -e plugins/abpce-lra
	touch $@ $(VENV)/.product
