# Each target first makes .venv from the pinned versions.
PYTHON ?= python3
BIN := .venv/bin
INSTALL = $(BIN)/python -m pip install --quiet --disable-pip-version-check --no-compile -c constraints.txt -e
# Most of the libraries' files are never imported, so Python compiles the rest on first use, and must be let keep them.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: reproduce publish gallery docs quick test test-slow lint bench slurm

# For example: make reproduce ARGS="fig3 --config scale=smoke"
reproduce: .venv/has-snobm
	$(BIN)/snakemake --cores all $(ARGS)

# Renews the committed copy of the figures and tables, and of the benchmarks if they have been run.
# With VALIDATION= it keeps the published validation, which takes most of the time.
VALIDATION ?= validation
publish: .venv/has-snobm
	$(BIN)/snakemake --cores all all $(VALIDATION)
	$(BIN)/python workflow/publish.py

gallery: .venv/has-snobm
	$(BIN)/python docs/tools/gallery.py
	$(BIN)/python docs/tools/diagrams.py

# Writes the manual's generated pages, and builds it into site/.
docs: .venv/has-docs
	$(BIN)/python docs/tools/reference.py
	$(BIN)/sphinx-build --quiet --fail-on-warning --conf-dir docs/tools . site

QUICK := tests/walk/test_one_step.py tests/test_design.py tests/test_simulation.py tests/devices/test_counting.py \
	tests/geometry tests/problem tests/reference/test_values.py tests/studies/test_shards.py tests/test_tracking.py snobm
quick: .venv/has-test
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n 2 --dist worksteal -m "not slow and not long" $(QUICK) $(ARGS)

# LONG=1 adds the tests that are marked `slow` or `long`.
test: MARKS = $(if $(LONG),,not slow and not long)
test-slow: MARKS = slow and not long
test test-slow: .venv/has-test,docs,cuda,slurm
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n 2 --dist loadfile --no-loadscope-reorder -m "$(MARKS)" $(ARGS)

lint: .venv/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/snakefmt --check Snakefile workflow
	$(BIN)/snakemake --lint

# Times the kernels, and fails if one has regressed against the last published run, or against SAVED=file.json.
# LONG=1 measures the targets and the peers instead. A peer that does not install is left out.
# To time against any commit: make bench AGAINST=main PROBLEMS="examples/cell.yaml three_traps" ARGS="--turns 5"
bench: .venv/has-snobm
ifneq ($(AGAINST)$(PROBLEMS),)
	$(BIN)/python tests/benchmarks/against.py --commit $(or $(AGAINST),HEAD) $(PROBLEMS) $(ARGS)
else ifneq ($(LONG),)
	$(MAKE) .venv/has-test .venv/has-cuda
	-$(MAKE) -k .venv/has-smoldyn .venv/has-dmipy
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest tests/benchmarks/test_*.py --benchmark-autosave --benchmark-columns=min,median $(ARGS)
	$(BIN)/python tests/benchmarks/compare.py
else
	$(BIN)/snakemake --cores all --quiet all -- benchmarks >/dev/null
	$(BIN)/python workflow/compare.py $(SAVED)
endif

slurm: .venv/has-slurm
	PATH="$(CURDIR)/$(BIN):$$PATH" profiles/slurm/try-on-loopback.sh

.venv/has-snobm: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("snobm needs Python 3.11 or later: make PYTHON=python3.11 ...")'
	$(PYTHON) -m venv .venv
	$(INSTALL) .
	touch $@

.venv/has-%: .venv/has-snobm
	$(INSTALL) '.[$*]'
	touch $@
