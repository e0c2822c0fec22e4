PYTHON ?= python3
BIN := .venv/bin
# Many tests wait on a server or a browser, so even two cores keep three processes busy.
WORKERS ?= 3
# pip would compile on one core, and the libraries' own tests too.
PIP_INSTALL := $(BIN)/pip install --quiet --no-compile --constraint requirements.lock

.PHONY: run install test lint docs lock

run: install
	$(BIN)/optsite serve

install: .venv/.installed

test: .venv/.installed-for-development
	$(BIN)/pytest -n $(WORKERS) --dist loadfile

lint: .venv/.installed-for-development
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: install
	$(BIN)/python docs/parameter_tables.py

# Needs uv. The lock holds versions only, so pip takes them from whichever index it is set to.
lock:
	uv pip compile --quiet pyproject.toml --all-extras --universal --python-version 3.11 \
		--no-header --no-annotate --output-file requirements.lock

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Optsite needs Python 3.11 or later. Try: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml requirements.lock | $(BIN)/pip
	@echo "Installing into .venv. The first time takes a few minutes."
	$(PIP_INSTALL) --editable .
	-@$(BIN)/python -m compileall -qq -j 0 -x '/tests/' .venv/lib solvers optsite frontend
	@touch $@

.venv/.installed-for-development: .venv/.installed
	$(PIP_INSTALL) --editable '.[postgres,redis,s3,test,lint,benchmarks]'
	@touch $@
