PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# More than the cores, since many tests wait for a browser or a broker.
TEST_WORKERS ?= $(shell $(PYTHON) -c 'import os; print(min(os.cpu_count() + 2, 8))')

.PHONY: demo test bench lint docs check-install lock

demo: $(VENV)/.installed
	$(BIN)/bedside demo

# The tests start the program hundreds of times, so it is compiled first.
test: $(VENV)/.ready
	$(BIN)/python -m compileall -q src
	$(BIN)/pytest --numprocesses $(TEST_WORKERS) --dist loadfile --no-loadscope-reorder

# Wants an idle machine, Xvfb and Mosquitto. RECORD=119.hea times a WFDB record instead of the simulator.
bench: $(VENV)/.ready
	missed=0; \
	$(BIN)/python -m benchmarks.analysis $(RECORD) || missed=1; \
	$(BIN)/python -m benchmarks.unit || missed=1; \
	exit $$missed

lint: $(VENV)/.ready
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Rewrites the manual's tables of settings, limits and alarms from the code.
docs: $(VENV)/.ready
	$(BIN)/python docs/make_tables.py

# Installs the last commit as users do, into a new environment, and runs it away from the checkout.
check-install:
	set -e; scratch=$$(mktemp -d); trap 'rm -rf "$$scratch"' EXIT; cd "$$scratch"; \
	$(PYTHON) -m venv env; \
	env/bin/pip install --quiet --constraint "$(CURDIR)/requirements.lock" "git+file://$(CURDIR)"; \
	env/bin/bedside analyze 'sim:vt?duration_s=30' | grep 'Ventricular tachycardia'; \
	env/bin/bedside run --source sim --display none --duration 5 --speed 10 --screenshot screen.png; \
	test -s screen.png

# Needs uv. Run it after changing the dependencies in pyproject.toml.
lock:
	uv pip compile --quiet --universal --python-version 3.11 --extra dev --no-annotate \
		--custom-compile-command "make lock" pyproject.toml -o requirements.lock

$(VENV)/.installed: pyproject.toml requirements.lock
	@echo "Installing Bedside into $(VENV). This takes a minute or two."
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --constraint requirements.lock --editable .
	touch $@

# The same with the tools for testing.
$(VENV)/.ready: $(VENV)/.installed
	$(BIN)/pip install --quiet --constraint requirements.lock --editable ".[dev]"
	touch $@
