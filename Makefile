PYTHON ?= python3
BIN := .venv/bin

.PHONY: lab test lint bench pictures html pins

lab: .venv/installed
	$(BIN)/sonicwidgets lab $(ARGS)

test: .venv/installed
	$(BIN)/pytest -n 2 --dist loadfile $(ARGS)

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: .venv/installed
	$(BIN)/python -m benchmarks $(ARGS)

pictures: .venv/installed
	$(BIN)/python -m devtools.pictures $(ARGS)

html: .venv/installed
	$(BIN)/python -m devtools.site $(ARGS)

pins:
	uv pip compile pyproject.toml --extra test --universal --python-version 3.11 --no-header --no-annotate -q -o requirements.txt

.venv/installed: requirements.txt pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet -r requirements.txt
	$(BIN)/python -m pip install --quiet --no-deps -e .
	touch $@
