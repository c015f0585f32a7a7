# Needs Python 3.11 to 3.14 and make. Every target sets up what it needs: see scripts/run.py.

PYTHON ?= $(shell command -v python3 || command -v python)
CONFIG ?= configs/uk.toml

quoted = '$(subst ','\'',$1)'
option = $(if $($2),--$1 $(call quoted,$($2)))

MISSING = Python was not found. Install one of 3.11 to 3.14, or name it as in PYTHON=python3.12
RUN = $(if $(shell command -v $(call quoted,$(PYTHON))),,$(error $(MISSING)))$(call quoted,$(PYTHON)) scripts/run.py
WHERE = $(call option,profile,PROFILE) $(call option,out,OUT) $(call option,jobs,JOBS)

# Each target uses all the cores by itself, so under `make -j` they take turns.
.NOTPARALLEL:
.PHONY: help setup replicate report verify publish examples strikes test lint bench lock

help:
	@echo 'make replicate                Every exhibit, the report and the verdict, from 500 replications'
	@echo 'make replicate PROFILE=paper  The same from 10,000; rewrites the committed results'
	@echo '                              Options: OUT=folder JOBS=n SEED=n REPLICATIONS=n SCHEDULER=address'
	@echo '                              ONLY="study theory" recomputes those parts and keeps the rest'
	@echo 'make verify                   Spot check of the committed results. Options: SEED=n BLOCKS=n PROFILE=p'
	@echo 'make report PROFILE=paper     Rebuild figures, verdict and report from stored results'
	@echo 'make publish                  Store the notebooks that the paper run executed in notebooks/'
	@echo 'make examples                 Execute the notebooks in examples/, and store their outputs'
	@echo 'make strikes CONFIG=file      The applied analysis of the series in a TOML file'
	@echo 'make test                     The tests, and every notebook against its stored outputs'
	@echo 'make lint                     ruff and mypy'
	@echo 'make bench                    Benchmarks. Options: AREA=headline AGAINST=checkout REPEAT_FOR=seconds'
	@echo 'make setup                    Install all the locked libraries. Option: PYTHON=python3.12'
	@echo 'make lock                     Rewrite both lock files from pyproject.toml (needs uv)'

setup:
	@$(RUN)

replicate:
	@$(RUN) -m tarma replicate $(WHERE) $(call option,seed,SEED) \
	    $(call option,replications,REPLICATIONS) $(call option,scheduler,SCHEDULER) \
	    $(foreach part,$(ONLY),--only $(call quoted,$(part)))

report:
	@$(RUN) -m tarma replicate $(WHERE) --only report

verify:
	@$(RUN) -m tarma verify $(WHERE) $(call option,seed,SEED) $(call option,blocks,BLOCKS)

publish:
	@$(RUN) -m tarma.replication.publish

examples:
	@$(RUN) -m tarma.replication.publish examples/*.ipynb

strikes:
	@$(RUN) -m tarma analyse $(call quoted,$(CONFIG)) \
	    --out "build/strikes/$$(basename $(call quoted,$(CONFIG)) .toml)"

# In their own order, since by number of tests the slowest file would start last.
test:
	@$(RUN) -m pytest -q -n auto --maxprocesses 4 --dist loadfile --no-loadscope-reorder \
	    --nbval --nbval-current-env --nbval-sanitize-with tests/nbval.cfg tests notebooks examples

lint:
	@$(RUN) -m ruff check .
	@$(RUN) -m ruff format --check .
	@$(RUN) -m mypy

bench:
	@$(RUN) -m benchmarks $(AREA) $(call option,against,AGAINST) $(call option,seconds,REPEAT_FOR)

COMPILE = uv pip compile pyproject.toml --universal --python-version 3.11 --fork-strategy fewest \
    --no-annotate --custom-compile-command 'make lock' --quiet

lock:
	$(COMPILE) --all-extras --group dev --output-file requirements.lock
	$(COMPILE) --extra replicate --constraint requirements.lock --output-file requirements-replicate.lock
