PYTHON ?= python3
BIN := .venv/bin
DEMO := build/demo
SEND := $(BIN)/xmltools send $(DEMO)/outbox --to $(DEMO)/sent
SANDBOX := $(BIN)/xmltools sandbox gme --dir $(DEMO)/gme
MTE := samples/mte/otc-offers.xml samples/mte/ack.xml samples/mte/match-otc.xml
LOWEST := build/lowest
# A file's tests share slow fixtures. Many of them wait, so there is a worker more than cores.
PARALLEL = -n $(shell $(PYTHON) -c 'import os; print(min(os.cpu_count() + 1, 8))') --dist loadfile

.PHONY: demo test test-lowest lint bench docs picture

# Every step names its time with --at, so the demo gives the same on any day.
demo: .venv/installed
	@rm -rf $(DEMO)
	@printf "\n== Build the 100 quarter-hours of the day on which the clocks go back, and validate them\n"
	$(BIN)/xmltools build lts-offer samples/sheets/quarter-hours.csv --operator OE00001 --at 2027-10-30T15:30 -o $(DEMO)/offers.xml
	$(BIN)/xmltools validate --strict $(DEMO)/offers.xml
	@printf "\n== A file with five faults, for which the exit code is 1\n"
	$(BIN)/xmltools validate samples/five-faults.xml; test $$? = 1
	@printf "\n== Build two days' programs from a sheet, and send them with the sandbox as the uploader\n"
	$(BIN)/xmltools build lts-program samples/sheets/lts-program-wide.csv --operator OE00001 --at 2027-10-29T15:00 -o $(DEMO)/outbox/
	$(SEND) --via "$(SANDBOX) --at 2027-10-29T15:01" --at 2027-10-29T15:01
	@printf "\n== Lower the last hour in the sheet, and send only what differs\n"
	sed 's/7.25$$/5/' samples/sheets/lts-program-wide.csv > $(DEMO)/revised.csv
	$(BIN)/xmltools build lts-program $(DEMO)/revised.csv --changes-from $(DEMO)/sent --operator OE00001 --at 2027-10-29T18:00 -o $(DEMO)/outbox/
	$(SEND) --via "$(SANDBOX) --at 2027-10-29T18:01" --at 2027-10-29T18:01
	@printf "\n== What is nominated now, from the archive alone, and a workbook of it\n"
	$(BIN)/xmltools position $(DEMO)/sent --from 2027-10-31 --at 2027-10-29T18:05
	$(BIN)/xmltools position $(DEMO)/sent --at 2027-10-29T18:05 -o $(DEMO)/position.xlsx
	@printf "\n== What became of two MTE offers; one was rejected, so the exit code is 1\n"
	$(BIN)/xmltools reconcile $(MTE) --at 2027-04-02T18:00; test $$? = 1
	@printf "\n== The MTE position, valued at the control price\n"
	printf "offer_id,side\n05120,buy\n" > $(DEMO)/sides.csv
	$(BIN)/xmltools position $(MTE) samples/mte/session-closing.xml --sides $(DEMO)/sides.csv --at 2027-04-02T18:00
	@PATH="$(CURDIR)/$(BIN):$$PATH" samples/mibgas-demo.sh $(DEMO)

test: .venv/installed
	@tests/obtain-xmlsec1
	@tests/obtain-rabbitmq
	@tests/obtain-postgresql
	$(BIN)/python -m pytest $(PARALLEL)

# The oldest versions that pyproject.toml allows, in an ASCII locale and a far-off time zone.
test-lowest: .venv/installed
	@tests/obtain-xmlsec1
	@tests/obtain-rabbitmq
	@tests/obtain-postgresql
	$(PYTHON) -m venv --clear $(LOWEST)
	$(BIN)/python tests/lowest_versions.py > $(LOWEST)/versions.txt
	$(LOWEST)/bin/python -m pip install --quiet --disable-pip-version-check -c $(LOWEST)/versions.txt --editable ".[test]"
	@test ! -d .venv/rabbitmq || ln -s "$(CURDIR)/.venv/rabbitmq" $(LOWEST)/rabbitmq
	@test ! -d .venv/postgresql || ln -s "$(CURDIR)/.venv/postgresql" $(LOWEST)/postgresql
	LANG=C LC_ALL=C PYTHONUTF8=0 PYTHONCOERCECLOCALE=0 TZ=Pacific/Kiritimati $(LOWEST)/bin/python -m pytest $(PARALLEL) -m "not installs"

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
	$(BIN)/python docs/generate.py

# The README's picture. It needs LibreOffice, so CI does not run it.
picture: .venv/installed
	$(BIN)/python docs/generate_picture.py

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[test,lint]"
	@touch $@
