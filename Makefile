ifeq ($(OS),Windows_NT)
PYTHON ?= python
SCRIPTS := Scripts
else
PYTHON ?= python3
SCRIPTS := bin
endif
BIN := .venv/$(SCRIPTS)
LOWEST := build/lowest
TOUCH := $(BIN)/python -c "import pathlib, sys; pathlib.Path(sys.argv[1]).touch()"
PYTEST := -m pytest -q -rfEs -n auto --dist loadfile

.PHONY: demo test docs coverage test-lowest axe

demo: .venv/installed
	$(BIN)/python -m dimension size data/regional.toml -o report.xlsx

test: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports
	$(BIN)/mypy
	$(BIN)/python $(PYTEST)

docs: .venv/installed-docs
	$(BIN)/python -m mkdocs build --strict

coverage: .venv/installed-dev
	$(BIN)/python $(PYTEST) --cov --cov-report=term-missing:skip-covered

# The tests, with the oldest release of each dependency that pyproject.toml allows.
# Those use deprecated parts of their own dependencies, which is no fault of ours.
test-lowest: .venv/installed-dev
	$(PYTHON) -m venv --clear $(LOWEST)
	$(BIN)/python .ci/lowest.py > $(LOWEST)/versions.txt
	$(LOWEST)/$(SCRIPTS)/python -m pip install -q -c $(LOWEST)/versions.txt -e ".[test]"
	$(LOWEST)/$(SCRIPTS)/python $(PYTEST) -W ignore::DeprecationWarning

# The accessibility checker that the tests of the page run. It needs npm.
axe: build/node_modules/axe-core

build/node_modules/axe-core:
	npm install --silent --prefix build --no-save --no-package-lock --ignore-scripts axe-core@4.14

.venv/pyvenv.cfg:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | .venv/pyvenv.cfg
	$(BIN)/python -m pip install -q -e .
	$(TOUCH) $@

.venv/installed-%: pyproject.toml | .venv/pyvenv.cfg
	$(BIN)/python -m pip install -q -e ".[$*]"
	$(TOUCH) $@
	$(TOUCH) .venv/installed
