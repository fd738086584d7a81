# Each target first makes .venv from the pinned versions.
PYTHON ?= python3
BIN := .venv/bin
INSTALL = $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt -e

.PHONY: reproduce publish gallery quick test lint bench slurm

# For example: make reproduce ARGS="fig3 --config scale=smoke"
reproduce: .venv/has-snobm
	$(BIN)/snakemake --cores all $(ARGS)

# Renews the committed copy of the figures and tables.
publish: .venv/has-snobm
	$(BIN)/snakemake --cores all all validation
	$(BIN)/python workflow/publish.py

gallery: .venv/has-snobm
	$(BIN)/python docs/gallery.py

QUICK := tests/walk/test_one_step.py tests/test_design.py tests/test_simulation.py tests/devices/test_counting.py \
	tests/geometry tests/problem tests/reference/test_values.py tests/studies/test_shards.py snobm
quick: .venv/has-test
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n 2 --dist worksteal -m "not long" $(QUICK) $(ARGS)

# LONG=1 adds the tests that are marked `long`.
test: .venv/has-test .venv/has-cuda .venv/has-slurm
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n 2 --dist loadfile --no-loadscope-reorder $(if $(LONG),,-m "not long") $(ARGS)

lint: .venv/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/snakefmt --check Snakefile workflow
	$(BIN)/snakemake --lint

# For example: make bench AGAINST=77a4a1b PROBLEMS="examples/cell.yaml three_traps" ARGS="--turns 5"
# A peer that does not install is left out.
bench: .venv/has-test .venv/has-cuda
ifneq ($(AGAINST)$(PROBLEMS),)
	$(BIN)/python tests/benchmarks/against.py --commit $(or $(AGAINST),HEAD) $(PROBLEMS) $(ARGS)
else
	-$(MAKE) -k .venv/has-smoldyn .venv/has-dmipy
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest tests/benchmarks/test_speed.py tests/benchmarks/test_guided.py --benchmark-autosave --benchmark-columns=min,median
	$(BIN)/python tests/benchmarks/compare.py $(SAVED)
	$(BIN)/python tests/benchmarks/against.py --commit 77a4a1b --turns 5
endif

slurm: .venv/has-slurm
	PATH="$(CURDIR)/$(BIN):$$PATH" profiles/slurm/try-on-loopback.sh

.venv/has-snobm: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("snobm needs Python 3.11 or later: make PYTHON=python3.11 ...")'
	$(PYTHON) -m venv .venv
	$(INSTALL) .
	$(BIN)/python -m compileall -q snobm
	touch $@

.venv/has-%: .venv/has-snobm
	$(INSTALL) '.[$*]'
	touch $@
