PYTHON ?= python3
BIN := .venv/bin
DEMO := build/demo
LOWEST := build/lowest

.PHONY: demo test test-lowest lint bench docs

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

# The oldest versions that pyproject.toml allows, in an ASCII locale and a far-off time zone.
test-lowest: .venv/installed
	@tests/obtain-xmlsec1
	@tests/obtain-rabbitmq
	$(PYTHON) -m venv --clear $(LOWEST)
	$(BIN)/python tests/lowest_versions.py > $(LOWEST)/versions.txt
	$(LOWEST)/bin/python -m pip install --quiet --disable-pip-version-check -c $(LOWEST)/versions.txt --editable ".[test]"
	@test ! -d .venv/rabbitmq || ln -s "$(CURDIR)/.venv/rabbitmq" $(LOWEST)/rabbitmq
	LANG=C LC_ALL=C PYTHONUTF8=0 PYTHONCOERCECLOCALE=0 TZ=Pacific/Kiritimati $(LOWEST)/bin/python -m pytest -m "not installs"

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
