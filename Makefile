PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check
# Two stages, so that the demo and a board do not wait for what only tests need.
BASIC := .venv/basic-ready
FULL := .venv/full-ready
STUBS := .venv/stubs
PORTS := rp2 stm32
RECORDINGS := $(or $(NINEDOF_RECORDINGS),../shared/recordings)
BROAD_FOLDER := $(or $(BROAD),$(RECORDINGS)/broad)
M4F := $(CURDIR)/.cache/m4f

.PHONY: demo flash watch test test-install lint types-host bench lock
.PHONY: bench-accuracy bench-ahrs bench-calibration bench-speed bench-soak
.PHONY: test-m4f bench-m4f m4f-images

demo: $(if $(filter %.mat,$(LOG)),$(FULL),$(BASIC))
	$(BIN)/ninedof demo $(if $(LOG),--log "$(LOG)")

flash watch: $(BASIC)
	$(BIN)/ninedof $@ $(if $(PORT),--port "$(PORT)")

test: $(FULL)
	OMP_NUM_THREADS=1 $(BIN)/pytest -n 2 --dist loadfile --no-loadscope-reorder

test-install: $(FULL)
	$(BIN)/pytest -n 2 -m install

# The pyboard's build on an emulated Cortex-M4F. docs/simulation.md says what this needs.
test-m4f: m4f-images
	$(BIN)/pytest -m m4f host_tests/m4f

bench-m4f: m4f-images
	$(BIN)/python -m host_tests.m4f.counts

# The two images differ only in what is frozen, so they share their object files.
m4f-images: $(FULL) $(M4F)/source $(M4F)/counter.so
	@for image in plain frozen; do \
		rm -f $(M4F)/build/frozen_content.c; \
		$(MAKE) --silent --jobs 2 -C host_tests/m4f/port MICROPYTHON=$(M4F)/source \
			BUILD=$(M4F)/build IMAGE=$(M4F)/$$image.bin FROZEN_MANIFEST=$$image.py \
			PYTHON=$(abspath $(BIN))/python MICROPY_MPYCROSS=$(abspath $(BIN))/mpy-cross \
			>$(M4F)/build.log || { tail $(M4F)/build.log; exit 1; }; \
	done

$(M4F)/source:
	bash host_tests/m4f/fetch_source.sh $@

$(M4F)/counter.so: host_tests/m4f/counter.c | $(M4F)/source
	$(CC) -O2 -shared -fPIC -o $@ $<

lint: $(FULL) types-host $(PORTS:%=types-%)
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/lint-imports --no-cache --no-logo

types-host: $(FULL)
	$(BIN)/mypy

# Board code is checked against MicroPython's own library, in place of CPython's.
board_files = $(shell grep -l '^PORT = "$(1)"' boards/*.py) boards/ninedof_ports/$(1).py \
	boards/ninedof_ports/base.py boards/ninedof_ports/archive.py firmware/main.py firmware/ninedof $(wildcard drivers/*.py) \
	$(wildcard examples/board/*.py)

types-%: $(FULL) $(STUBS)/%/ready
	MYPYPATH=$(STUBS)/$*:boards $(BIN)/mypy --config-file mypy-board.ini \
		--custom-typeshed-dir $(STUBS)/$* --cache-dir .mypy_cache/$* $(call board_files,$*)

bench: bench-accuracy bench-ahrs bench-calibration bench-speed bench-soak

bench-accuracy: $(FULL)
	$(BIN)/ninedof bench accuracy "$(or $(BROAD),$(RECORDINGS))" --plot docs/images/accuracy.png

bench-ahrs: $(FULL)
	$(BIN)/ninedof bench ahrs $(if $(wildcard $(BROAD_FOLDER)),--broad "$(BROAD_FOLDER)") \
		$(if $(PEER),--peer "$(PEER)")

bench-calibration: $(FULL)
	$(BIN)/ninedof bench calibration "$(BROAD_FOLDER)" \
		--logs $(wildcard $(BROAD_FOLDER)/../logs/*tumble*.csv)

bench-speed bench-soak: $(FULL)
	$(BIN)/ninedof bench $(@:bench-%=%)

lock: $(FULL)
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate \
		--all-extras pyproject.toml requirements-dev.in --output-file requirements.txt

$(BASIC): requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("ninedof needs Python 3.11 or later: try make PYTHON=python3.12")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(PIP) --constraint requirements.txt hatchling editables
	$(PIP) --constraint requirements.txt --no-build-isolation --editable .
	touch $@

$(FULL): $(BASIC) requirements-peers.txt
	$(PIP) --no-deps --requirement requirements.txt --requirement requirements-peers.txt
	touch $@

.PRECIOUS: $(STUBS)/%/ready
$(STUBS)/%/ready: requirements-stubs.txt | $(BASIC)
	rm -rf $(@D)
	$(PIP) --constraint $< --target $(@D) micropython-$*-stubs
	touch $@
