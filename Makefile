PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
SOURCES := pyproject.toml meson.build meson.options \
	$(shell find sphinpaint -type f -not -path '*/__pycache__/*')

# Packages are installed without bytecode, to save time. Python must then keep what it compiles.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint doc wheels test-windows clean

demo: $(VENV)/installed-native
	$(BIN)/sphinpaint demo

test: $(VENV)/installed $(VENV)/extra-test
	$(BIN)/pytest -n auto --maxprocesses 4

lint: $(VENV)/extra-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/cython-lint $(filter %.pyx %.pxd %.pxi,$(SOURCES))
	$(BIN)/mypy
	$(BIN)/python .ci/check_layers.py

doc: $(VENV)/installed $(VENV)/extra-doc
	$(BIN)/sphinx-build -W --keep-going doc doc/_build

wheels:
	$(PYTHON) .ci/wheels/make_wheels.py $(TARGETS)

test-windows:
	$(PYTHON) .ci/wheels/under_wine.py $(TESTS)

clean:
	rm -rf $(VENV) build dist doc/_build doc/gallery

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --upgrade pip

# The demo needs only this processor's build. The tests add the baseline, in the same folder.
$(VENV)/installed-native: $(SOURCES) | $(BIN)/python
	rm -f $(VENV)/installed
	$(call install,-Dnative=true)
	touch $@

$(VENV)/installed: $(SOURCES) | $(BIN)/python
	$(call install,-Dnative=false)
	touch $@ $(VENV)/installed-native

$(VENV)/extra-%: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --no-compile $(call listed,["project"]["optional-dependencies"]["$*"])
	touch $@

# A list of requirements from pyproject.toml, quoted for the shell.
listed = $(shell $(PYTHON) -c \
	'import shlex, tomllib; print(shlex.join(tomllib.load(open("pyproject.toml", "rb"))$(1)))')

# A kept build folder makes the second build quick. MESON_ARGS passes options, as -Dopenmp=enabled.
define install
$(BIN)/pip install --quiet --no-compile $(call listed,["build-system"]["requires"]) ninja
PATH="$(abspath $(BIN)):$$PATH" $(BIN)/pip install --quiet --no-compile --no-build-isolation . \
	-Cbuild-dir=$(abspath $(VENV))/build $(addprefix -Csetup-args=,$(1) $(MESON_ARGS))
endef
