PYTHON ?= python3
STUDY ?= paper
WORKSPACE ?= runs
BIN := .venv/bin

.PHONY: install sweep ui test test-faults lint bench pins

install: .venv/installed

# The last solves compile the kernels, which Numba then keeps.
.venv/installed: pyproject.toml requirements.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "hubsweep needs Python 3.11 or later: make PYTHON=...")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --requirement requirements.txt
	$(BIN)/pip install --quiet --no-deps --no-build-isolation --editable .
	$(BIN)/python -c 'import hubsolver as h; [h.solve(h.Problem(h.generate(5), model=m, p=2)) for m in ("fuzzy", "median")]'
	@touch $@

sweep: install
	@$(BIN)/hubsweep sweep "$(STUDY)" --workspace "$(WORKSPACE)" $(if $(ADDRESS),--address "$(ADDRESS)") $(ARGS)

ui: install
	@$(BIN)/hubsweep ui --workspace "$(WORKSPACE)" $(if $(PORT),--port $(PORT))

test: install
	$(BIN)/pytest --numprocesses 2 --dist loadfile $(ARGS)

test-faults: install
	$(BIN)/pytest -m slow $(ARGS)

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	$(BIN)/python -m tests.circles

bench: install
	$(BIN)/python -m benchmarks $(ONLY)

# Pins the newest versions that pyproject.toml allows.
pins:
	rm -rf .venv && $(PYTHON) -m venv .venv && $(BIN)/pip install --quiet --editable '.[dev]'
	$(BIN)/pip freeze --exclude-editable > requirements.txt
