# `make demo` and `make test` need only Python 3.11 or later: they set up .venv themselves.
PYTHON ?= python3
VENV ?= .venv
SCRIPTS := $(if $(filter Windows_NT,$(OS)),Scripts,bin)
BIN := $(VENV)/$(SCRIPTS)
# rpy2 builds against R, so it is installed only where R is.
COMMA := ,
EXTRAS := dev,field,cluster$(if $(shell command -v R),$(COMMA)r)

.PHONY: demo test test-quick test-oldest coverage lint wheels generated manual bench

demo: $(VENV)/.product
	$(BIN)/sampler run specs/split-merge.yaml

test: $(VENV)/.tools
	$(BIN)/python -m pytest -n 2 --dist worksteal

test-quick: $(VENV)/.tools
	$(BIN)/python -m pytest -n 2 --dist worksteal -m "not slow"

coverage: $(VENV)/.tools
	$(BIN)/python -m pytest -n 2 --dist worksteal --cov

# Every dependency at its lower bound. Old libraries warn of one another, which is not our fault.
test-oldest:
	$(PYTHON) -m venv .venv-oldest
	$(PYTHON) .ci/lower_bounds.py > .venv-oldest/bounds.txt
	.venv-oldest/$(SCRIPTS)/python -m pip install --quiet -c .venv-oldest/bounds.txt -e ".[$(EXTRAS)]"
	.venv-oldest/$(SCRIPTS)/python -m pytest -n 2 --dist worksteal -W ignore::DeprecationWarning

lint: $(VENV)/.tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

wheels: $(VENV)/.tools
	$(BIN)/python .ci/wheels.py

generated: $(VENV)/.product
	$(BIN)/python docs/generate.py

# Runs the guides, and rewrites the outputs and pictures that they show. It needs Poppler's pdftoppm.
manual: $(VENV)/.tools
	REWRITE_MANUAL=1 $(BIN)/python -m pytest tests/test_docs.py::test_everything_on_the_page_runs

bench: $(VENV)/.tools
	$(BIN)/python -m benchmarks

$(VENV)/.product: pyproject.toml constraints.txt
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet -c constraints.txt -e .
	@touch $@

$(VENV)/.tools: $(VENV)/.product
	$(BIN)/python -m pip install --quiet -c constraints.txt -e ".[$(EXTRAS)]"
	@touch $@
