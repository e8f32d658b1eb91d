PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test lint docs

# Train on generated days, and print what the portfolio adds to the best fixed rule on held-out ones.
run: .venv/.installed
	$(BIN)/pdp-train

test: .venv/.installed-test
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist worksteal

lint: .venv/.installed-test .venv/.installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

# The manual as a site, in build/site. A warning or a broken link fails.
docs: .venv/.installed-docs
	$(BIN)/mkdocs build
	@echo "To read it, with search: $(BIN)/mkdocs serve"

# Compiling the installed modules takes longer than installing them, so it goes on in the background.
.venv/.installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install -q --no-compile -e .
	$(BIN)/python -m compileall -qq pdp_gym policies eval training .venv/lib >/dev/null 2>&1 &
	touch $@

# An extra: test, lint, docs or rl.
.venv/.installed-%: .venv/.installed
	$(BIN)/pip install -q -c constraints.txt -e '.[$*]'
	touch $@
