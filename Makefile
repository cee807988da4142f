PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --constraint constraints.txt

.PHONY: demo test

demo: $(VENV)/.installed
	$(BIN)/bkbtorch demo

test: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pytest -q

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing bkbtorch and torch into $(VENV). The first time takes a few minutes."
	$(INSTALL) --quiet --editable .
	@touch $@

$(VENV)/.installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing bkbtorch, torch and the test tools into $(VENV)."
	$(INSTALL) --quiet --editable ".[dev]"
	@touch $@ $(VENV)/.installed
