"""Follows a page of the manual as a reader would.

A block that opens with `# NAME` is saved under that name, and `# at the end of NAME` appends.
In a command's output, `...` stands for any lines, or at the end of a line for the rest of it.
"""

import inspect
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from contextlib import ExitStack, chdir
from pathlib import Path

import xmltools
from xmltools.sandbox import gme, mibgas

ROOT = Path(__file__).resolve().parents[2]
PAGES = ["README.md", *sorted(str(page.relative_to(ROOT)) for page in ROOT.glob("docs/**/*.md"))]


def blocks(page):
    text = (ROOT / page).read_text("utf-8")
    return re.findall(r"^```(\w+)\n(.*?)^```", text, re.MULTILINE | re.DOTALL)


def line_pattern(line):
    if line == "...":
        return "(.*\n)*"
    if line.endswith("..."):
        return re.escape(line.removesuffix("...")) + ".*\n"
    return re.escape(line) + "\n"


class Reader:
    """Works in the current folder, which plays the clone."""

    def __init__(self, request):
        self._request = request
        self._running = ExitStack()

    def follow(self, page):
        """Give the exit codes other than 0, each with its command's name."""
        failures = []
        with chdir("."), self._running:
            for language, text in blocks(page):
                if named := re.match(r"# (at the end of )?(\S+\.\w+)\n", text):
                    with Path(named[2]).open("a" if named[1] else "w", encoding="utf-8") as file:
                        file.write(text)
                elif language == "console":
                    for step in re.split(r"^\$ ", text, flags=re.MULTILINE)[1:]:
                        line, *shown = step.splitlines()
                        if code := self._type(line, shown):
                            failures.append(f"{line.split()[1]} {code}")
                elif language == "sh":
                    # CI runs the targets of make.
                    for line in re.findall(r"^(?!make ).+", text, re.MULTILINE):
                        assert self._type(line, []) == 0
                elif language == "python":
                    self._execute(page, text)
                elif language == "toml":
                    Path("example.toml").write_text(text, "utf-8")
                    xmltools.Settings.load("example.toml")
        return failures

    def _type(self, line, shown):
        *earlier, last = map(shlex.split, line.split(" && "))
        for words in earlier:
            assert self._run(words) == (0, ""), line
        code, output = self._run(last)
        assert re.fullmatch("".join(map(line_pattern, shown)), output), f"$ {line}\n{output}"
        return code

    def _run(self, words):
        match words:
            case ["cd", folder]:
                os.chdir(folder)
            case ["xmltools", "sandbox", "mibgas", "--dir", folder]:
                self._running.enter_context(mibgas.Sandbox(Path(folder).resolve()))
            case ["xmltools", "sandbox", "omie", "--dir", folder]:
                # A broker is slow to start, so the one of the test run gets a new market.
                sandbox = self._new_omie_market()
                Path(folder).mkdir()
                for file in [sandbox.config, *sandbox.folder.glob("*.pem")]:
                    shutil.copy(file, folder)
            case ["xmltools", *arguments]:
                # The tests' own xmltools need not be on the PATH.
                own = f'"{sys.executable}" -m xmltools sandbox'
                run = self._request.getfixturevalue("run")
                result = run(*(each.replace("xmltools sandbox", own) for each in arguments))
                return result.exit_code, result.output
            case [program, *arguments]:
                command = [sys.executable if program == "python" else program, *arguments]
                done = subprocess.run(command, capture_output=True, encoding="utf-8")
                return done.returncode, done.stdout + done.stderr
        return 0, ""

    def _execute(self, page, text):
        exec(compile(text, page, "exec"), names := {})
        for name, test in names.items():
            if name.startswith("test_"):
                test(*map(self._new_fixture, inspect.signature(test).parameters))

    def _new_fixture(self, name):
        if name == "omie_sandbox":
            return self._new_omie_market()
        package = {"gme_sandbox": gme, "mibgas_sandbox": mibgas}[name]
        return self._running.enter_context(package.Sandbox(tempfile.mkdtemp(dir=Path.cwd())))

    def _new_omie_market(self):
        sandbox = self._request.getfixturevalue("omie_sandbox")
        sandbox.reset()
        return sandbox
