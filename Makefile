PYTHON ?= python3
BIN := .venv/bin
READY := .venv/ready

.PHONY: demo test lint flash watch bench lock

demo: $(READY)
	$(BIN)/ninedof demo $(if $(LOG),--log "$(LOG)")

test: $(READY)
	$(BIN)/pytest -n 2 --dist worksteal

flash watch: $(READY)
	$(BIN)/ninedof $@ $(if $(PORT),--port "$(PORT)")

lock: $(READY)
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate \
		--all-extras pyproject.toml requirements-dev.in --output-file requirements.txt

$(READY): requirements.txt pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --no-deps --requirement requirements.txt
	$(BIN)/pip install --quiet --no-deps --no-build-isolation --editable .
	touch $@
