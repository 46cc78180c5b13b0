"""Runs commands in forked children, and kills each at a given point.

A line of input is `[function, lines, arguments]`: the child dies that many lines after the function
is first entered, or with 0 as it returns. A line of output is the child's exit code.
"""

import json
import os
import signal
import sys

import xmltools.cli.mibgas
import xmltools.mibgas.client
import xmltools.mibgas.soap.signature
from xmltools.cli import cli
from xmltools.mibgas.message_types import DOCUMENT_TYPES
from xmltools.mibgas.soap.wsdl import load_wsdl

WATCHED = (
    "sync.py",
    "sync_store.py",
    "saving.py",
    "publishing.py",
    "sending.py",
    "journal.py",
    "writing.py",
    "database.py",
    "https.py",
)


def child(function, lines, arguments):
    count = None

    def trace(frame, event, _):
        nonlocal count
        name = frame.f_code.co_filename
        if not (name.startswith(xmltools.__path__[0]) and name.endswith(WATCHED)):
            return None
        is_target = frame.f_code.co_name == function
        if count is None and not is_target:
            return None
        count = (count or 0) + (event == "line")
        if (count == lines) if lines else (is_target and event == "return"):
            os.kill(os.getpid(), signal.SIGKILL)
        return trace

    for stream in (1, 2):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
    sys.settrace(trace if function else None)
    os._exit(cli(arguments, standalone_mode=False) or 0)


load_wsdl(None)
assert all(each.own_schema for each in DOCUMENT_TYPES)
for line in sys.stdin:
    if (pid := os.fork()) == 0:
        try:
            child(*json.loads(line))
        finally:
            os._exit(99)
    print(os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]), flush=True)
