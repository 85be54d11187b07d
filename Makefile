PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# The viewer draws on a virtual screen, where one can be had.
SCREEN := $(if $(shell command -v xvfb-run),xvfb-run -a -s "-screen 0 1600x1000x24")
# Each core has a worker of its own, so libraries must not start more threads.
PYTEST := OMP_NUM_THREADS=1 $(SCREEN) $(BIN)/pytest -n auto --dist worksteal
# Python compiles the modules that are used. Compiling all the others would take a minute.
INSTALL := $(BIN)/python -m pip install --quiet --no-compile
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test quick lint docs packages

demo: $(VENV)/.core
	$(BIN)/hfo demo --out hfo-demo --overwrite

test: $(VENV)/.test
	$(PYTEST)

quick: $(VENV)/.test
	$(PYTEST) @tests/quick.txt

lint: $(VENV)/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/.test
	$(SCREEN) $(BIN)/sphinx-build --fail-on-warning --keep-going docs docs/_build/html

packages: $(VENV)/.test
	$(BIN)/python -m scripts.check_packages

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.core: pyproject.toml | $(BIN)/python
	$(INSTALL) -e .
	touch $@

$(VENV)/.test: pyproject.toml | $(BIN)/python
	$(INSTALL) torch==2.13.0
	$(INSTALL) -e ".[napari,deep,search,cluster,test,lint,docs]"
	touch $@ $(VENV)/.core
