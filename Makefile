PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# The viewer's tests draw on a virtual screen, where one can be had.
SCREEN := $(if $(shell command -v xvfb-run),xvfb-run -a -s "-screen 0 1600x1000x24")

.PHONY: demo test lint

demo: $(VENV)/.core
	$(BIN)/hfo demo --out hfo-demo --overwrite

# Each core has a worker of its own, so libraries must not start more threads.
test: $(VENV)/.test
	OMP_NUM_THREADS=1 $(SCREEN) $(BIN)/pytest -n auto --dist worksteal

lint: $(VENV)/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.core: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e .
	touch $@

$(VENV)/.test: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet torch==2.13.0
	$(BIN)/python -m pip install --quiet -e ".[napari,deep,search,cluster,test,lint]"
	touch $@ $(VENV)/.core
