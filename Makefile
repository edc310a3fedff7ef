PYTHON ?= python3
BIN := .venv/bin
SOURCES := $(sort $(wildcard *.py) $(shell find kernels geodata pipeline workflows -type f -not -path '*/__pycache__/*'))
# The editable install links file by file, so it is redone when the list of files changes.
LISTED := $(shell echo $(SOURCES) | cksum | cut -d ' ' -f 1)
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt \
	--config-settings editable_mode=strict

.PHONY: demo test lint docs bench install

demo: install
	$(BIN)/amadoi demo

test: .venv/dev install
	$(BIN)/pytest -q -n 2 --dist worksteal

lint: .venv/dev install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy -p amadoi

# -E reads every page again, so that a broken link is reported each time.
docs: .venv/dev
	$(BIN)/sphinx-build -q -E -W --keep-going -d build/doctrees docs build/docs

bench: .venv/dev install
	$(BIN)/python benchmarks/run.py

install: .venv/installed-$(LISTED)

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed-$(LISTED): pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) -e .
	rm -f .venv/installed-*
	touch $@

.venv/dev: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) -e '.[dev]'
	touch $@ .venv/installed-$(LISTED)
