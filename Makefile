PYTHON ?= python3
VENV ?= .venv
DEVICE ?= auto
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --constraint constraints.txt

.PHONY: bench demo notebooks test

demo: $(VENV)/.installed
	$(BIN)/bkbtorch demo

# The tests' arrays are small, so processes of one thread beat threads in one process.
test: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	OMP_NUM_THREADS=1 $(BIN)/pytest -q --numprocesses auto --maxprocesses 4 --dist worksteal

# Each script saves its rows in benchmarks/results, and the last makes a table and a plot of them.
bench: $(VENV)/.installed
	$(BIN)/python benchmarks/selection.py --device $(DEVICE)
	$(BIN)/python benchmarks/paper_speed.py --device $(DEVICE)
	$(BIN)/python benchmarks/acquisition.py --device $(DEVICE)
	$(BIN)/python benchmarks/robust.py --device $(DEVICE)
	$(BIN)/python benchmarks/scale.py --device $(DEVICE)
	$(BIN)/python benchmarks/summary.py

# Runs the notebooks and stores their outputs, then redraws the README's picture.
notebooks: $(VENV)/.installed-dev
	$(BIN)/python notebooks/execute.py
	$(BIN)/python docs/images/rounds.py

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
