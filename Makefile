# Each target does its own set-up, in .venv.
PYTHON ?= python3
ifeq ($(OS),Windows_NT)
BIN := .venv/Scripts
else
BIN := .venv/bin
endif

.PHONY: demo test test-slow lint docs benchmark

# Where Python keeps no bytecode by itself, as in many containers, each process would compile src.
demo: .venv/.installed
	$(BIN)/python -m compileall -q src
	$(BIN)/python -m dashpot demo

test: .venv/.developing
	$(BIN)/python -m compileall -q src
	$(BIN)/python -m tests.compile_kernel
	$(BIN)/python -m pytest -n auto --dist worksteal -q -rs -m "not slow"

test-slow: .venv/.developing
	$(BIN)/python -m tests.compile_kernel
	$(BIN)/python -m pytest -n auto --dist worksteal -q -rs -m slow

lint: .venv/.developing
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/.developing
	$(BIN)/python -m sphinx --fail-on-warning --fresh-env --quiet docs build/docs
	@echo "The manual is in build/docs/index.html"

benchmark: .venv/.developing
	$(BIN)/python -m benchmarks

.venv/pyvenv.cfg:
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml constraints.txt | .venv/pyvenv.cfg
	$(BIN)/python -m pip install -q -c constraints.txt -e .
	touch $@

.venv/.developing: pyproject.toml constraints.txt | .venv/pyvenv.cfg
	$(BIN)/python -m pip install -q -c constraints.txt -e ".[dev]"
	touch $@
