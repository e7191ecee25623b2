PYTHON ?= python3
BIN := .venv/bin
READY := .venv/ready

.PHONY: setup test lint fig1 figures bench bench-baseline compare

setup: $(READY)

$(READY): requirements.txt pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet -r requirements.txt
	touch $@

test: $(READY)
	$(BIN)/pytest -n 2 --dist loadfile

# mypy cannot follow the editable install's folder mapping, so it reads a copy laid out as the wheel is.
lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	rm -rf build/typed && mkdir -p build/typed
	cp -R api build/typed/sievekit
	cp -R core datasets experiments models paths build/typed/sievekit
	cd build/typed && ../../$(BIN)/mypy --config-file ../../pyproject.toml --cache-dir ../../.mypy_cache -p sievekit

fig1: $(READY)
	$(BIN)/python experiments/fig1_msmtfl.py

figures: $(READY)
	$(BIN)/sievekit reproduce all
