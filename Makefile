PYTHON ?= python3
CONFIG ?= config/quick.json
VENV := .venv
READY := $(VENV)/.installed
STUDIES := elmasri_parallel_single_run elmasri_parallel elmasri_parallel_high-dim_single_run \
	elmasri_parallel_high-dim matched_priors supplement_seven_vertices \
	supplement_prior_acceptance supplement_time_against_p posterior_error field peers every_kind
IN_VENV := PATH="$(CURDIR)/$(VENV)/bin:$$PATH"
KERNEL_TESTS := pytest -q tests/samplers/test_kernels.py

.PHONY: run test compile test-kernels lint docs read install bench publish test-long test-browser test-container test-slurm test-dockerfile test-install

run: $(READY)
	$(IN_VENV) paralleldg study $(CONFIG) --progress

# Compiling takes one core, so the checks that need none of it run beside it.
test: $(READY)
	$(MAKE) --jobs 2 --output-sync compile lint docs test-kernels
	$(IN_VENV) OPENBLAS_NUM_THREADS=1 pytest -n auto --maxprocesses 4 --dist worksteal

compile: $(READY)
	$(IN_VENV) paralleldg compile

test-kernels: $(READY)
	$(IN_VENV) NUMBA_DISABLE_JIT=1 $(KERNEL_TESTS)

lint: $(READY)
	$(IN_VENV) ruff check .
	$(IN_VENV) ruff format --check .
	$(IN_VENV) mypy
	$(IN_VENV) lint-imports --no-logo
	$(IN_VENV) snakefmt --check Snakefile workflow/rules

docs: $(READY)
	$(IN_VENV) NO_MKDOCS_2_WARNING=1 mkdocs build --strict

read: $(READY)
	$(IN_VENV) NO_MKDOCS_2_WARNING=1 mkdocs serve

install: $(READY)

# uv installs four times as fast as pip, but pip is needed where only its settings name an index.
# pip would compile the bytecode on one core, and that of the libraries' own tests too.
# A few of the libraries' files are not valid Python, which does no harm.
WANTED := --quiet --no-compile --constraint constraints.txt --editable ".[dev,slurm]"
$(READY): pyproject.toml constraints.txt
	$(PYTHON) -m venv $(VENV)
	$(VENV)/bin/python -m pip install --quiet --constraint constraints.txt uv
	$(VENV)/bin/uv pip install --python $(VENV) $(WANTED) || $(VENV)/bin/python -m pip install $(WANTED)
	$(VENV)/bin/python -W ignore -m compileall -qq -j 0 -x '/tests/' $(VENV)/lib || true
	touch $@

bench: $(READY)
	$(IN_VENV) python -m benchmarks $(BENCH)

publish: $(READY)
	for study in $(STUDIES); do \
		$(IN_VENV) snakemake --cores all --configfile config/$$study.json || exit 1; \
	done
	$(IN_VENV) python -m benchmarks.tutorial
	$(IN_VENV) python -m benchmarks.publish

test-long: $(READY)
	$(IN_VENV) pytest -s -m long
	$(IN_VENV) NUMBA_BOUNDSCHECK=1 NUMBA_OPT=0 $(KERNEL_TESTS) -n 2

# It needs `chromium` on the path, or Playwright's own from `playwright install chromium`.
test-browser: $(READY)
	$(VENV)/bin/python -m pip install --quiet --constraint constraints.txt --editable ".[browser]"
	$(IN_VENV) pytest -m browser

# BASE may name a local image or folder to build on. BUILD_FLAGS go to `apptainer build`.
IMAGE_SOURCES := $(shell find paralleldg config containers profiles workflow -type f ! -name '*.pyc')
paralleldg.sif: $(IMAGE_SOURCES) Snakefile constraints.txt pyproject.toml
	apptainer build --force $(BUILD_FLAGS) $(if $(BASE),--build-arg BASE=$(BASE)) \
		$(if $(wildcard $(BASE)),--build-arg BOOTSTRAP=localimage) $@ containers/paralleldg.def

# Slow checks that need more than Python. Each compares its tables with those of the host.
test-container: $(READY) paralleldg.sif
	$(IN_VENV) pytest -m apptainer

test-slurm: run paralleldg.sif
	$(IN_VENV) bash tests/system/slurm.sh

test-dockerfile: run
	$(IN_VENV) bash tests/system/dockerfile.sh

test-install: $(READY)
	$(IN_VENV) bash tests/system/install.sh
