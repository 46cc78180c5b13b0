"""A run of `send` for a process of its own. It can die at any step, without any clean-up."""

import errno
import os
import sys
import time
from pathlib import Path

import xmltools

KILLED = 99


def log_upload(path):
    with Path("uploads.log").open("a") as log:
        log.write(f"{path.name}\n")
    return Path("answers", path.name)


def run(archive, at, fatal_step=None, is_other_disk=False, upload_seconds=0):
    """Send the outbox. A step is anything that it does to a file, or at GME."""
    steps = 0

    def step():
        nonlocal steps
        steps += 1
        if steps == fatal_step:
            os._exit(KILLED)

    def watch(event, arguments):
        if event == "os.rename" and is_other_disk:
            source, target = map(Path, arguments[:2])
            if source.parent.name != target.parent.name:
                raise OSError(errno.EXDEV, "another disk")
        is_write = event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR)
        is_change = is_write or event in ("os.rename", "os.link", "os.remove", "shutil.copystat")
        if is_change and not any(w in str(arguments[0]) for w in ("__pycache__", "uploads.log")):
            step()

    def upload(path):
        step()
        answer = log_upload(path)
        time.sleep(upload_seconds)
        step()
        return answer

    send = xmltools.send
    sys.addaudithook(watch)
    send("out", archive, via=upload, at=at)
