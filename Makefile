# `make help` lists the targets.
SCALE ?= desk
PYTHON ?= $(shell for p in python3 python3.14 python3.13 python3.12 python3.11; do \
	$$p -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null \
	&& echo $$p && break; done)
VENV ?= .venv
EXTRAS ?= dev,manual
WORKERS ?= auto
SITE ?= site
BIN := $(VENV)/bin
# Installing leaves bytecode to be written on first use, which is quicker than writing it all.
unexport PYTHONDONTWRITEBYTECODE

FIGURES := wh02-1 wh02-2 wh02-3 wh02-4 wh02-5 wh02-6 wh02-7 wh02-a1 \
	so08a-1 so08a-2 so08a-3 so08a-4 so08a-5 so08a-6 \
	so08b-1 so08b-2 so08b-3 so08b-4 so08b-5 so08b-6 so08b-7 so08b-8 so08b-9 so08b-10 \
	ptw10-2 ptw10-3 ptw10-4 whitaker-1 whitaker-2 whitaker-3 \
	whitaker-inflation whitaker-hybrid whitaker-balance

.PHONY: help install run test test-slow lint test-slurm test-lowest test-wheels figures gallery pictures docs site numbers comparison scoreboard tuned benchmark $(FIGURES)

help:  ## this list
	@sed -n 's/^\([a-z-]*\):.*  ## /\1|/p' Makefile | awk -F'|' '{printf "make %-13s%s\n", $$1, $$2}'
	@echo "make ID           one figure, with SCALE=smoke, desk (the default) or paper. The IDs:"
	@echo "$(FIGURES)" | fold -s -w 76 | sed 's/^/    /'

install: $(VENV)/installed  ## set up .venv with the tested versions

$(VENV)/installed: pyproject.toml constraints.txt
	@test -n "$(PYTHON)" || { echo "Python 3.11 or later is needed: make PYTHON=/path/to/python"; exit 2; }
	test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --no-compile --disable-pip-version-check -c constraints.txt -e '.[$(EXTRAS)]'
	@touch $@

run: install  ## the default run: the EnSRF on Lorenz-96
	$(BIN)/enkfrun model=l96 filter=ensrf inflation.r=1.03

test: install  ## the quick tests
	$(BIN)/pytest -q -n $(WORKERS) --maxprocesses 4 -m 'not slow and not slurm'

test-slow: install  ## the rest: whole commands, large models, the manual
	$(BIN)/pytest -q -n $(WORKERS) --maxprocesses 4 --dist worksteal -m 'slow and not slurm'

lint: install  ## ruff and mypy
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

test-slurm: install  ## sweeps on a one-node Slurm, which it starts and stops
	tests/with-slurm $(BIN)/pytest -q -m slurm

test-lowest:  ## the tests, with the lowest allowed version of each dependency (Python 3.11 or 3.12)
	PYTHON=$(PYTHON) tests/with-lowest pytest -q -n auto --maxprocesses 4

test-wheels:  ## check that Windows, macOS and Linux have a wheel of each dependency (needs uv)
	tests/wheels

$(FIGURES): install
	$(BIN)/enkfrun figure $@ --scale $(SCALE)

figures: install  ## every figure, into outputs/figures
	$(BIN)/enkfrun figure all --scale $(SCALE)

gallery: install  ## redraw docs/gallery; MINUTES=60 first runs more of paper scale; ONLY='ID ...'
	$(BIN)/python docs/generate/gallery.py $(ONLY) --minutes $(or $(MINUTES),0)

pictures: install  ## redraw docs/pictures: the GIF, and the tutorials' data and pictures
	$(BIN)/python docs/generate/tutorials.py
	$(BIN)/python docs/generate/lake.py

docs: install  ## rewrite docs/options.md from conf/
	$(BIN)/python docs/generate/options.py

site: install  ## the manual as a searchable site: open site/index.html
	$(BIN)/python -m sphinx --quiet --fresh-env --fail-on-warning -c docs/site . $(SITE)

numbers: install  ## record short runs of new or revised options; ADD='...' adds one of your own
	$(BIN)/python tests/recorded.py

comparison: install  ## measure and rewrite docs/comparison.md
	$(BIN)/python docs/generate/comparison.py

scoreboard: install  ## measure and rewrite docs/scoreboard.md
	$(BIN)/python docs/generate/scoreboard.py

tuned: install  ## measure the table behind tuned=true; ONLY='l96 l63/etkf' measures some rows
	$(BIN)/python docs/generate/tuned.py $(ONLY)

benchmark: install  ## speed and memory, side by side; ONLY=NAME runs one part
	$(BIN)/python -m benchmarks $(ONLY)
