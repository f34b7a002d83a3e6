# Every target builds what it needs in .venv. `make run ARGS="--port 9000"` passes options on.

VENV := .venv
PINS := constraints.txt
BIN := $(VENV)/bin
PARALLEL := --numprocesses auto --maxprocesses 4 --dist loadfile
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint $(PINS)
QUICK := tests/test_surface.py tests/fixtures tests/client/test_verbs.py tests/sketch/formats \
	$(patsubst %,tests/sketch/test_%.py,inputs kernels planning state) \
	$(patsubst %,tests/app/http/test_%.py,access formats limits live queries sketches updates) \
	tests/app/cli/test_cli.py tests/app/cli/test_commands.py tests/app/test_operation.py
# These run no kernel of the library, or run for another CPU what other tests run for this one.
NO_NEW_INDEX := --ignore tests/sketch/test_kernel_cache.py --ignore tests/sketch/test_compilers.py \
	--deselect tests/sketch/test_kernels.py::test_golden_digests_hold_with_no_vector_instructions \
	--deselect tests/sketch/maxstable/test_max_state.py::test_digests_are_the_same_on_a_generic_cpu

# The tests start many Pythons. Each would otherwise compile the sources again, and spin threads for BLAS.
test test-quick test-bounds test-long: export PYTHONDONTWRITEBYTECODE :=
test test-quick test-bounds test-long: export OPENBLAS_NUM_THREADS := 1

.PHONY: run demo test test-quick test-lowest test-newest test-bounds test-long test-installed
.PHONY: test-browser test-container test-postgres test-prometheus test-spark lint format bench reproduce
.PHONY: reference screenshot clean

run: .venv/has-service
	$(BIN)/stablesketch serve $(ARGS)

demo: .venv/has-service
	$(BIN)/stablesketch demo

# With COVERAGE=1, it also lists the lines that neither the tests nor their servers ran.
test: .venv/has-test
	@echo "Running the tests. All of them take four to five minutes on two cores."
ifdef COVERAGE
	@rm -rf .cache/coverage
	$(BIN)/python -c 'import sketch; sketch.warm_up()'
	$(BIN)/coverage run -m pytest $(PARALLEL) $(ARGS)
	$(BIN)/coverage combine --quiet
	$(BIN)/coverage report
else
	$(BIN)/pytest $(PARALLEL) $(ARGS)
endif

# Real servers, the golden vectors, stored data, and whatever else leans hardest on a dependency.
test-quick: $(VENV)/has-quick
	@echo "Running a quick part of the tests on $$($(BIN)/python --version), for about three minutes."
	$(BIN)/pytest $(PARALLEL) $(QUICK) $(ARGS)

# The oldest Python at hand, with every dependency at its lower bound.
test-lowest: .cache/lowest.txt
	$(MAKE) test-quick VENV=.cache/lowest PINS=$< WHICH=oldest

test-newest:
	$(MAKE) test-quick VENV=.cache/newest WHICH=newest

# Kernels check no index unless they are told to.
test-bounds: .venv/has-test
	NUMBA_BOUNDSCHECK=1 $(BIN)/pytest $(PARALLEL) tests/sketch $(NO_NEW_INDEX) $(ARGS)

# Fifty kills, generated requests, ten thousand groups on disk, and the calibration of likely intervals.
# They are few, so they are shared out one by one and not by file.
test-long: .venv/has-test
	$(BIN)/pytest $(PARALLEL) --dist worksteal -m long --timeout 1200 $(ARGS)

# A wheel, a git URL, an editable install and an upgrade, alone and beside a user's own `app`.
test-installed: .venv/has-test
	$(BIN)/pytest -m installed tests/app/test_installed.py $(ARGS)

# The dashboard, in the Chromium on PATH.
test-browser: .venv/has-browser
	$(BIN)/pytest -m browser tests/browser $(ARGS)

screenshot: .venv/has-browser
	$(BIN)/python -m tests.browser.screenshot

# Builds the image and runs it, with Docker or else podman: see docs/operations/container.md.
test-container: .venv/has-test
	$(BIN)/pytest -m container --timeout 3000 tests/container $(ARGS)

# Following a table, with a PostgreSQL server that the tests start.
test-postgres: .venv/has-test
	$(BIN)/pytest $(PARALLEL) -m postgres tests/postgres $(ARGS)

# The manual's alert, in the Prometheus on PATH.
test-prometheus: .venv/has-test
	$(BIN)/pytest -m prometheus tests/app/test_prometheus.py $(ARGS)

# Two executor processes on this machine. It needs Java 17 or later.
test-spark: .venv/has-test .venv/has-spark
	$(BIN)/pytest -m spark $(ARGS)

lint: .venv/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

format: .venv/has-lint
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .

# Writes docs/reference/python from the docstrings.
reference: .venv/has-test
	$(BIN)/python docs/generate_reference.py

bench: .venv/has-bench
	$(BIN)/python -m benchmarks $(ARGS)

# The papers' experiments. `make reproduce ARGS=noise` runs one.
reproduce: .venv/has-plots
	$(BIN)/python -m experiments $(ARGS)

clean:
	rm -rf .venv .cache .hypothesis .import_linter_cache .mypy_cache .pytest_cache .ruff_cache build dist

.cache/lowest.txt: pyproject.toml
	@mkdir -p .cache
	sed -nE '/^dependencies/,/^]/s/^ *"([a-z0-9-]+)>=([0-9.]+).*/\1==\2/p' $< >$@

# Debian's Python comes without ensurepip, so there the environment borrows the system's pip to get its own.
$(BIN)/pip:
	@python=$(if $(PYTHON),"$(PYTHON)",$$(sh install/find-python $(WHICH))) \
		&& echo "Making $(VENV) with $$python, which takes a few seconds." \
		&& "$$python" -m venv --without-pip $(VENV) \
		&& { $(BIN)/python -m ensurepip --default-pip >/dev/null 2>&1 \
			|| "$$python" -m pip --python $(BIN)/python install --quiet pip \
			|| { echo "$$python has neither ensurepip nor pip: make PYTHON=/path/to/another"; exit 1; }; }

$(VENV)/has-%: pyproject.toml $(PINS) | $(BIN)/pip
	@echo "Installing the $* packages into $(VENV). The first time, this takes a minute or two."
	$(INSTALL) --editable '.$(filter-out [service],[$*])'
	@touch $@ $(VENV)/has-service
