from tests.sheets.conftest import build, written  # noqa: F401
