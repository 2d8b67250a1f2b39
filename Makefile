# `make example` and `make test` set everything up in .venv, and leave the system's Python alone.

PYTHON ?= python3
VENV ?= .venv
GET_PIP ?= https://bootstrap.pypa.io/get-pip.py

IN_VENV := PATH="$(abspath $(VENV))/bin:$$PATH"
PIP := $(VENV)/bin/python -m pip --disable-pip-version-check
SOURCES := pyproject.toml CMakeLists.txt $(wildcard simulator/*.* simulator/units/*.*)

.PHONY: example test clean
.NOTPARALLEL:

example: $(VENV)/.installed
	$(VENV)/bin/simopt run examples/styrene/styrene.toml

test: $(VENV)/.installed-for-tests
	$(IN_VENV) cmake -B build
	$(IN_VENV) cmake --build build --parallel 2
	cd build && $(IN_VENV) ctest --output-on-failure
	$(IN_VENV) python -m pytest -n 4 -m "not slow"

clean:
	rm -rf build $(VENV)

# Debian's python3 comes without ensurepip: borrow the system's pip then, or else download one.
$(VENV)/.created:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 10))' || \
	    { echo "simopt needs Python 3.10 or later; name one: make PYTHON=python3.12"; exit 1; }
	$(PYTHON) -m venv --without-pip $(VENV)
	@$(VENV)/bin/python -m ensurepip >/dev/null 2>&1 || \
	    $(PYTHON) -m pip --python $(VENV)/bin/python install pip 2>/dev/null || \
	    { $(PYTHON) -c 'import sys, urllib.request as r; r.urlretrieve(*sys.argv[1:])' \
	          $(GET_PIP) $(VENV)/get-pip.py 2>/dev/null && \
	      $(VENV)/bin/python $(VENV)/get-pip.py; } || \
	    { echo "Could not get pip. Install it (Debian: python3-venv), or go online."; exit 1; }
	@touch $@

# An install without a compiler is not marked as done, so that the next make tries again.
$(VENV)/.installed: $(VENV)/.created $(SOURCES)
	$(PIP) install --editable .
	@test ! -x $(VENV)/bin/styrene-sim || touch $@

$(VENV)/.installed-for-tests: $(VENV)/.created $(SOURCES)
	@echo 'cmake_minimum_required(VERSION 3.16)' > $(VENV)/probe.cmake
	$(IN_VENV) cmake -P $(VENV)/probe.cmake 2>/dev/null || $(PIP) install cmake
	$(PIP) install --editable ".[test,cluster]"
	@test ! -x $(VENV)/bin/styrene-sim || touch $@ $(VENV)/.installed
