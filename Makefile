PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PEER := $(if $(PEER_PYTHON),--peer-python $(PEER_PYTHON))
KERNEL_TESTS := tests/invariants tests/overlays tests/search tests/runtime/test_scratch.py \
	$(wildcard tests/reading/test_cif_* tests/reading/test_format*)

.PHONY: demo test test-bounds test-lowest lint bench clean

demo: $(VENV)/installed
	mkdir -p demo
	$(BIN)/pdd compute sample_cifs -o demo/store
	$(BIN)/pdd index demo/store
	$(BIN)/pdd dedup demo/store -o demo/pairs.csv
	@cat demo/pairs.csv

test: $(VENV)/installed-dev
	$(BIN)/python -m pytest -q

# Kernels with bounds checks are compiled and cached apart from the others.
test-bounds: $(VENV)/installed-dev
	NUMBA_BOUNDSCHECK=1 $(BIN)/python -m pytest -q $(KERNEL_TESTS)

# A second environment, with every dependency at the version that pyproject.toml gives as its lowest.
test-lowest:
	$(PYTHON) -m venv $(VENV)-lowest
	grep -oE '"[A-Za-z0-9-]+(\[[a-z]+\])?>=[0-9.]+"' pyproject.toml | grep -v setuptools \
		| sed -E 's/"//g; s/\[.*\]//; s/>=/==/' > $(VENV)-lowest/lowest.txt
	$(VENV)-lowest/bin/python -m pip install --quiet --constraint $(VENV)-lowest/lowest.txt --editable '.[dev]'
	$(VENV)-lowest/bin/python -m pytest -q

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# CIFS names a folder to time in place of a generated one. PEER_PYTHON is a Python that has the baselines.
# BASELINES is amd, pymatgen or both: pymatgen takes hours on a whole database.
bench: $(VENV)/installed
	$(BIN)/python benchmarks/speed.py $(CIFS) $(PEER) $(if $(BASELINES),--baselines $(BASELINES))
	$(BIN)/python benchmarks/types_of_crystals.py $(CIFS) $(PEER)
	$(BIN)/python benchmarks/formats.py $(CIFS)
	$(BIN)/python benchmarks/novelty.py $(CIFS)
	$(BIN)/python benchmarks/extremes.py
	$(BIN)/python benchmarks/libraries.py $(CIFS)

clean:
	rm -rf $(VENV) $(VENV)-lowest demo build dist *.egg-info

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "pdd needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	$(BIN)/python -m compileall -q pdd_cli
	touch $@

$(VENV)/installed-dev: $(VENV)/installed
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@
