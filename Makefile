PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.installed

.PHONY: all lab test lint bench clean help
.DEFAULT_GOAL := all

$(READY): requirements.lock pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "catchindex needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --no-deps --requirement requirements.lock
	$(BIN)/python -m pip install --quiet --no-deps --editable .
	@touch $@

test: $(READY) ## Run the tests
	$(BIN)/python -m pytest --numprocesses 2 --dist loadfile

lint: $(READY) ## Run ruff on all code and notebooks, and mypy on lib
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

help: ## List these targets
	@awk -F ':.*## ' '/^[a-z]+:.*## / {printf "  make %-9s %s\n", $$1, $$2}' $(MAKEFILE_LIST)
