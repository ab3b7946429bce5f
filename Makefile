# `make demo` and `make test` need only Python 3.11 or later: they set up .venv themselves.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/$(if $(filter Windows_NT,$(OS)),Scripts,bin)
# rpy2 builds against R, so it is installed only where R is.
COMMA := ,
EXTRAS := dev,field,cluster$(if $(shell command -v R),$(COMMA)r)

.PHONY: demo test lint generated bench

demo: $(VENV)/.product
	$(BIN)/sampler run specs/split-merge.yaml

test: $(VENV)/.tools
	$(BIN)/python -m pytest -n 2 --dist worksteal

lint: $(VENV)/.tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

generated: $(VENV)/.product
	$(BIN)/python docs/generate.py

bench: $(VENV)/.tools
	$(BIN)/python -m benchmarks

$(VENV)/.product: pyproject.toml constraints.txt
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet -c constraints.txt -e .
	@touch $@

$(VENV)/.tools: $(VENV)/.product
	$(BIN)/python -m pip install --quiet -c constraints.txt -e ".[$(EXTRAS)]"
	@touch $@
