PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.installed

# The matrices are small, so more BLAS threads only get in each other's way.
export OPENBLAS_NUM_THREADS := 1
export OMP_NUM_THREADS := 1
# Two kernels at a time: each chapter stays under 1 GB.
PYTEST := $(BIN)/python -m pytest -q -n 2

.PHONY: book lab test test-site test-install lint bench bench-chapters refresh

book: $(READY)
	rm -rf _build
	$(BIN)/jupyter-book build --warningiserror --keep-going .

lab: $(READY)
	$(BIN)/jupyter lab notebooks

test: $(READY)
	$(PYTEST) l1csvd tests/module tests/book
	$(PYTEST) --dist loadscope --nbval --nbval-current-env notebooks/0*.ipynb
	$(PYTEST) --dist loadgroup tests/assignments

# Needs Chromium, on the PATH or named in $CHROMIUM.
test-site: $(READY)
	$(BIN)/python -m pytest -q tests/site

# Needs the network: it installs into clean environments.
test-install: $(READY)
	$(BIN)/python -m pytest -q tests/install

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: $(READY)
	$(BIN)/python tests/benchmark.py

bench-chapters: $(READY)
	$(BIN)/python tests/benchmark.py chapters

# Stores fresh outputs in the chapters, or in CHAPTERS alone.
refresh: $(READY)
	$(BIN)/python book/_tools/refresh.py $(CHAPTERS)

$(READY): pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@
