# make          every figure and the report at reduced size, in figures/quick and results/quick
# make paper    the same at the paper's size
# make test     the tests
# make smoke    a tiny run of the workflow, with its numbers checked
# make lint     ruff, mypy and snakemake --lint
# make env      only set up .venv
#
# ARGS goes to Snakemake: make paper ARGS='--config replicates=50'

PYTHON ?= python3
CORES ?= all
BIN := $(CURDIR)/.venv/bin
export PATH := $(BIN):$(PATH)
SNAKEMAKE = "$(BIN)/snakemake" --cores $(CORES)

.PHONY: quick paper test smoke lint env

quick: env
	$(SNAKEMAKE) --configfile workflow/configs/quick.yaml $(ARGS)

paper: env
	$(SNAKEMAKE) $(ARGS)

test: env
	"$(BIN)/python" -m pytest -n auto --maxprocesses 4 --dist loadfile

smoke: env
	$(SNAKEMAKE) --configfile workflow/configs/smoke.yaml $(ARGS)
	"$(BIN)/python" -m pytest tests/workflow/check_smoke.py

lint: env
	"$(BIN)/ruff" check .
	"$(BIN)/ruff" format --check .
	"$(BIN)/mypy"
	"$(BIN)/snakemake" --lint

env: .venv/installed
	@"$(BIN)/python" envs/install_rpy2.py

.venv/installed: envs/requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Python 3.11 or later is needed: make PYTHON=python3.12")'
	test -x .venv/bin/pip || $(PYTHON) -m venv .venv
	"$(BIN)/python" -m pip install --quiet --no-deps --no-compile -r envs/requirements.txt
	"$(BIN)/python" -m pip install --quiet --no-deps --editable .
	touch $@
