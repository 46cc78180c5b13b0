"""Runs a command, and kills it once it has written so many statements, or else before its commit.

Usage: killed_load.py STATEMENTS ARGUMENT...
"""

import os
import signal
import sys

from sqlalchemy import Engine, event

from xmltools.cli import cli

statements_left = int(sys.argv[1])


@event.listens_for(Engine, "commit")
def die(*_):
    os.kill(os.getpid(), signal.SIGKILL)


@event.listens_for(Engine, "after_cursor_execute")
def count(connection, cursor, statement, *_):
    global statements_left
    if statement.split()[0].upper() in ("CREATE", "ALTER", "INSERT", "UPDATE", "DELETE"):
        statements_left -= 1
        if statements_left == 0:
            die()


cli(sys.argv[2:])
