"""What a new LTS request gets from `LtsBuilder`."""

from datetime import UTC, datetime

from xmltools import Settings
from xmltools.gme.lts.builders import LtsBuilder
from xmltools.gme.lts.declaration import PLATFORM
from xmltools.gme.lts.kinds import PROGRAM
from xmltools.gme.lts.messages import Interval, Program
from xmltools.pipeline import building
from xmltools.pipeline.builder import BuildJob


class PlainBuilder(LtsBuilder):
    model = Program


def test_a_builder_needs_only_its_model():
    settings = Settings(operator="OE00001")
    row = {"flow_date": "2027-04-03", "unit": "UP_1", "direction": "injection", "quantity": 5}
    rows = [row | {"hour": 10}, row | {"hour": 11}]
    records = building.read_rows(rows, PROGRAM, PLATFORM.document_type, settings, None, None)
    job = BuildJob(records, settings, datetime(2027, 4, 2, 14, tzinfo=UTC))

    batch = building.build(PlainBuilder(job), PROGRAM, PLATFORM.document_type)

    programs = batch.messages[0].transactions
    assert [each.interval for each in programs] == [Interval.hour(10), Interval.hour(11)]
    assert {each.operator for each in programs} == {"OE00001"}
    assert batch.totals == [{"rows": 2}]
