PYTHON ?= python3
BIN := .venv/bin
DEMO := build/demo

.PHONY: demo test lint bench docs

demo: .venv/installed
	@rm -rf $(DEMO)
	@printf "\n== Build the 100 quarter-hours of the day on which the clocks go back\n"
	$(BIN)/xmltools build lts-offer samples/sheets/quarter-hours.csv --operator OE00001 --at 2027-10-30T15:30 -o $(DEMO)/offers.xml
	@printf "\n== Validate the result\n"
	$(BIN)/xmltools validate --strict $(DEMO)/offers.xml
	@printf "\n== A file with five faults, for which the exit code is 1\n"
	$(BIN)/xmltools validate samples/five-faults.xml; test $$? = 1
	@printf "\n== Read an acknowledgement\n"
	$(BIN)/xmltools read samples/lts/ack-partly-accepted.xml
	@printf "\n== Read an MTE delivery\n"
	$(BIN)/xmltools read samples/mte/delivery.xml
	@printf "\n== What became of each offer; one was rejected, so the exit code is 1\n"
	$(BIN)/xmltools reconcile samples/mte/otc-offers.xml samples/mte/ack.xml samples/mte/match-otc.xml; test $$? = 1
	@PATH="$(CURDIR)/$(BIN):$$PATH" samples/mibgas-demo.sh $(DEMO)

test: .venv/installed
	@tests/obtain-xmlsec1
	@tests/obtain-rabbitmq
	$(BIN)/python -m pytest

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/installed
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[bench]"
	@tests/obtain-rabbitmq
	$(BIN)/python -m benchmarks

docs: .venv/installed
	$(BIN)/python docs/generate_rules.py

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[test,lint]"
	@touch $@
