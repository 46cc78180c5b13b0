from xmltools.sandbox.gme.fixture import gme_sandbox  # noqa: F401
