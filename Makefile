# make          every figure and the report at reduced size, in figures/quick and results/quick
# make paper    the same at the paper's size
# make benchmark    race the samplers on five hard problems, in about 40 CPU-minutes
# make test     the tests
# make test-quick    all but the slow ones: about a minute, once the kernels are cached
# make smoke    a tiny run of the workflow, with its numbers checked
# make lint     ruff, mypy and snakemake --lint
# make env      only set up .venv; make dev adds the tools for tests and lint
#
# ARGS goes to Snakemake: make paper ARGS='--config replicates=50'

PYTHON ?= python3
# Relative, so that no character of the checkout's path reaches a shell.
BIN := .venv/bin
export PATH := $(CURDIR)/$(BIN):$(PATH)
# pip compiles nothing below, as few of the modules are ever loaded. Python must then be free to
# keep the bytecode of those few, or every job would compile them again.
unexport PYTHONDONTWRITEBYTECODE
CORES ?= $$($(BIN)/python -c 'import spikeslab.machine as m; print(m.usable_cores())')
# One line of progress, in place of an account of each job. make SPIKESLAB_BRIEF= shows those.
SPIKESLAB_BRIEF ?= 1
SNAKEMAKE = SPIKESLAB_BRIEF=$(SPIKESLAB_BRIEF) $(BIN)/python -m snakemake --cores $(CORES)
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --no-deps --no-compile
SUPPORTED := The workflow needs Python 3.11 to 3.14, on Linux or on macOS with Apple silicon

.PHONY: quick paper benchmark test test-quick smoke lint env dev

quick: env
	$(SNAKEMAKE) --configfile workflow/configs/quick.yaml $(ARGS)

paper: env
	$(SNAKEMAKE) $(ARGS)

benchmark: env
	$(SNAKEMAKE) --configfile workflow/configs/benchmark.yaml $(ARGS)

test: dev
	$(BIN)/python -m pytest -n auto --maxprocesses 4 --dist loadfile --no-loadscope-reorder

test-quick: dev
	$(BIN)/python -m pytest -n auto --maxprocesses 4 --dist loadfile --no-loadscope-reorder -m 'not slow'

smoke: dev
	$(SNAKEMAKE) all figures/smoke/overview.png --configfile workflow/configs/smoke.yaml $(ARGS)
	$(BIN)/python -m pytest tests/workflow/check_smoke.py

lint: dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/python -m mypy
	$(BIN)/python tests/workflow/lint.py

env: .venv/installed
	@$(BIN)/python envs/install_rpy2.py

dev: env .venv/installed-dev

# connection-pool has no wheel, and immutables none for Python 3.14. Every other package must.
.venv/installed: envs/requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; (3, 11) <= sys.version_info < (3, 15) or sys.exit("$(SUPPORTED): try make PYTHON=python3.13")'
	test -x .venv/bin/pip || $(PYTHON) -m venv .venv
	$(INSTALL) -r envs/requirements.txt --only-binary :all: --no-binary connection-pool \
	  $$($(BIN)/python -c 'import sys; sys.version_info < (3, 14) or print("--no-binary immutables")') \
	  || { echo "The pinned packages did not install. $(SUPPORTED); 3.14 needs a C compiler." >&2; exit 1; }
	$(INSTALL) --editable .
	touch $@

.venv/installed-dev: envs/requirements-dev.txt .venv/installed
	$(INSTALL) -r envs/requirements-dev.txt --only-binary :all:
	touch $@
