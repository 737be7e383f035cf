PYTHON ?= python3
STUDY ?= paper
WORKSPACE ?= runs
BIN := .venv/bin

.PHONY: install sweep ui test test-system test-faults lint docs bench pins

install: .venv/installed

# Modules are compiled when first used, and must be kept.
unexport PYTHONDONTWRITEBYTECODE

PINS := --quiet --only-binary :all: --requirement requirements.txt
PROJECT := --quiet --no-deps --no-build-isolation --editable .
UV := $(BIN)/uv pip install --python $(BIN)/python
SOLVE := $(BIN)/python -c 'import sys, hubsolver as h; h.solve(h.Problem(h.generate(5), model=sys.argv[1], p=2))'

# uv is several times quicker, but ignores pip's configuration. So pip takes over if uv fails, or
# if pip is told where packages must come from. The solves compile the kernels, which Numba keeps.
.venv/installed: pyproject.toml requirements.txt
	@$(PYTHON) -c 'import sys; sys.exit(0 if (3, 11) <= sys.version_info < (3, 15) else "The pinned packages have wheels for Python 3.11 to 3.14 only. Name one of those: make PYTHON=...")'
	$(PYTHON) -m venv .venv
	@echo "Installing the packages"
	@{ ! $(BIN)/pip config list | grep -E '\.(index-url|no-index)=' >/dev/null \
	   && $(BIN)/pip install --quiet --constraint requirements.txt uv \
	   && $(UV) $(PINS) && $(UV) $(PROJECT); } \
	|| { echo "Using pip" && $(BIN)/pip install $(PINS) && $(BIN)/pip install $(PROJECT); } \
	|| { echo "The packages could not be installed. If one was not found, it has no wheel for this system: see Limits in README.md"; exit 1; }
	@echo "Compiling the solver"
	@$(SOLVE) fuzzy & $(SOLVE) median && $(BIN)/python -c 'import mlflow, optuna, ray' && wait $$!
	@touch $@

sweep: install
	@$(BIN)/hubsweep sweep "$(STUDY)" --workspace "$(WORKSPACE)" $(if $(ADDRESS),--address "$(ADDRESS)") $(ARGS)

ui: install
	@$(BIN)/hubsweep ui --workspace "$(WORKSPACE)" $(if $(PORT),--port $(PORT))

PYTEST := $(BIN)/pytest --dist loadfile --no-loadscope-reorder

test: install
	$(PYTEST) --numprocesses 2 $(ARGS)

# These often wait for another process, so it takes three to keep two cores busy.
test-system: install
	$(PYTEST) --numprocesses 3 -m 'system and not slow' $(ARGS)

.venv/oldest-ray: pyproject.toml | install
	$(BIN)/pip install --quiet --no-deps --upgrade --target $@ "ray==$$(sed -n 's/.*"ray>=\([0-9.]*\).*/\1/p' $<)"

test-faults: .venv/oldest-ray
	OLDEST_RAY="$(abspath $<)" $(BIN)/pytest -m slow $(ARGS)

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	$(BIN)/python -m tests.circles

docs: install
	$(BIN)/python -m docs.reference.make
	rm -rf build/manual && mkdir -p build/manual/conf
	cp -R README.md CHANGELOG.md CITATION.cff docs examples build/manual && cp -R conf/published build/manual/conf
	$(BIN)/mkdocs build --config-file docs/mkdocs.yml

bench: install
	$(BIN)/python -m benchmarks $(ONLY)

# Pins the newest versions that pyproject.toml allows.
pins:
	rm -rf .venv && $(PYTHON) -m venv .venv && $(BIN)/pip install --quiet --editable '.[dev]'
	$(BIN)/pip freeze --exclude-editable > requirements.txt
