"""Runs commands in forked children, and kills each after a given number of lines.

A line of input is `[lines, arguments]`. A line of output is `[exit code, lines run, functions]`,
where the functions are those that were running when the child was killed.
"""

import json
import os
import signal
import sys
import traceback

import xmltools.cli.mibgas
import xmltools.mibgas.client
import xmltools.mibgas.soap.signature
from xmltools.cli import cli
from xmltools.mibgas.documents import DOCUMENT_TYPES
from xmltools.mibgas.soap.wsdl import load_wsdl

WATCHED = (
    "sync.py",
    "rounds.py",
    "store.py",
    "saving.py",
    "publishing.py",
    "delivery.py",
    "umm.py",
    "journal.py",
    "files.py",
    "database.py",
    "https.py",
)


def child(fatal, arguments, pipe):
    count = 0

    def trace(frame, event, _):
        nonlocal count
        name = frame.f_code.co_filename
        if (
            not (name.startswith(xmltools.__path__[0]) and name.endswith(WATCHED))
            or "messages" in name
        ):
            return None
        count += event == "line"
        if count == fatal:
            os.write(
                pipe, json.dumps([count, [f.name for f in traceback.extract_stack(frame)]]).encode()
            )
            os.kill(os.getpid(), signal.SIGKILL)
        return trace

    for stream in (1, 2):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
    sys.settrace(trace)
    code = cli(arguments, standalone_mode=False)
    sys.settrace(None)
    os.write(pipe, json.dumps([count, []]).encode())
    os._exit(code or 0)


load_wsdl(None)
assert all(each.own_schema for each in DOCUMENT_TYPES)
for line in sys.stdin:
    reader, writer = os.pipe()
    if (pid := os.fork()) == 0:
        try:
            child(*json.loads(line), writer)
        finally:
            os._exit(99)
    os.close(writer)
    with os.fdopen(reader) as report:
        details = json.loads(report.read() or "[0, []]")
    print(json.dumps([os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]), *details]), flush=True)
