PYTHON ?= python3
RUN := .venv/bin/python -m
export PATH := $(CURDIR)/.venv/bin:$(PATH)

.PHONY: report paper test lab bench

report: .venv/installed  ## Run every stage that is out of date
	@$(RUN) hypolib.pipeline
	$(RUN) dvc repro

paper: .venv/installed  ## Run the published search sizes into reports/paper; STAGE=report reruns that stage alone
	$(RUN) hypolib.pipeline --paper $(STAGE)

test: .venv/installed  ## Lint, check types, and run the tests, nbval's among them
	$(RUN) ruff check
	$(RUN) ruff format --check
	$(RUN) mypy
	$(RUN) pytest -n 2 --dist loadfile --no-loadscope-reorder

lab: .venv/installed  ## Open the notebooks in JupyterLab
	$(RUN) jupyterlab --notebook-dir . $(if $(filter 0,$(shell id -u)),--allow-root) notebooks/01_cohort.ipynb

bench: .venv/installed  ## Measure speed and accuracy beside other libraries
	$(RUN) pip install --quiet --constraint constraints.txt --editable ".[bench]"
	$(RUN) benchmarks

.venv/installed: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(not (3, 11) <= sys.version_info < (3, 15) and "Python 3.11 to 3.14 is needed: make PYTHON=...")'
	test -d .venv || $(PYTHON) -m venv .venv
	$(RUN) pip install --quiet --constraint constraints.txt --editable ".[notebooks,dask,test]"
	touch $@
