PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test docs gallery lint validate bench wheel

demo: .venv/has-core
	$(BIN)/pdesolve demo

test: .venv/has-dev
	$(BIN)/pytest -q -n auto --maxprocesses 4

docs: .venv/has-dev
	$(BIN)/python -m sphinx --quiet --fresh-env --fail-on-warning --conf-dir docs/site docs build/docs

gallery: .venv/has-dev
	$(BIN)/python docs/site/gallery.py

lint: .venv/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

validate: .venv/has-dev
	$(BIN)/python -m validation.combinations $(if $(SEED),--first-seed $(SEED))
	$(BIN)/python -m validation.accuracy $(if $(CASES),--cases $(CASES)) $(if $(SEED),--first-seed $(SEED))

bench: .venv/has-dev
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m validation.bench --fill $(ONLY)

wheel: .venv/has-dev
	bash .ci/wheel $(BIN)/python

$(BIN)/python:
	$(PYTHON) -m venv .venv

# Python compiles the few modules that it imports. To compile them all takes longer than the rest of the install.
.venv/has-core: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile -e .
	touch $@

.venv/has-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e ".[dev]"
	touch $@ .venv/has-core
