# `make example` and `make test` set everything up in .venv, and leave the system's Python alone.

PYTHON ?= python3
VENV ?= .venv
GET_PIP ?= https://bootstrap.pypa.io/get-pip.py

BIN := $(abspath $(VENV))/bin
PIP := $(VENV)/bin/python -m pip --disable-pip-version-check
SOURCES := pyproject.toml CMakeLists.txt $(wildcard simulator/*.* simulator/units/*.*)

.PHONY: example test clean
.NOTPARALLEL:

example: $(VENV)/.installed
	$(VENV)/bin/simopt run examples/styrene/styrene.toml

test: export PATH := $(BIN):$(PATH)
test: $(VENV)/.installed-for-tests
	cmake -B build
	cmake --build build --parallel 2
	cd build && ctest --output-on-failure
	$(VENV)/bin/python -m pytest -n 4 -m "not slow"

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
	          $(GET_PIP) $(VENV)/get-pip.py && $(VENV)/bin/python $(VENV)/get-pip.py; }
	@touch $@

# An install without a compiler is not marked as done, so that the next make tries again.
$(VENV)/.installed: $(VENV)/.created $(SOURCES)
	$(PIP) install --editable .
	@test ! -x $(VENV)/bin/styrene-sim || touch $@

$(VENV)/.installed-for-tests: $(VENV)/.created $(SOURCES)
	@echo 'cmake_minimum_required(VERSION 3.16)' > $(VENV)/probe.cmake
	cmake -P $(VENV)/probe.cmake 2>/dev/null || $(PIP) install cmake
	$(PIP) install --editable ".[test,cluster]"
	@test ! -x $(VENV)/bin/styrene-sim || touch $@ $(VENV)/.installed
