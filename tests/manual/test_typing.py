"""What a user's `mypy --strict` says of the manual's examples, and of the usual slips."""

import ast
import inspect
import re
import subprocess
import sys
import textwrap
from importlib import import_module
from importlib.util import find_spec

import pytest
from pydantic import BaseModel

from tests.manual.reader import PAGES, ROOT, blocks
from tests.promises.public_surface import PACKAGES

START = """\
from datetime import date
from decimal import Decimal

import xmltools
from xmltools import mibgas, omie
from xmltools.gme import lts

def slips(gas: mibgas.Client, power: omie.Client, me: xmltools.Identity, order: omie.Order) -> None:
    message = xmltools.read("a.xml", expect=lts.Message)
"""
OFFER = 'zone="SUD", flow_date=date.min, interval=lts.Interval.hour(1), operator="A", price=None'
SLIPS = {
    "message.transactoins": "attr-defined",
    'xmltools.read("a.xml").transactoins': "attr-defined",
    'xmltools.from_json("{}").transactoins': "attr-defined",
    "gas.query(3101).rwos": "attr-defined|union-attr",
    "gas.whoami().agnet": "attr-defined",
    'mibgas.Client("sandbox", me, timeot=3)': "call-arg",
    'omie.Client("sandbox", me, timeot=3)': "call-arg",
    'xmltools.build("lts-offer", "a.csv", basket="lnked")': "arg-type",
    'xmltools.build("lts-offer", "a.csv", operatr="A")': "call-arg",
    'power.place([order], basket="lnked")': "arg-type|call-overload",
    'xmltools.Settings(limts={"max_quantity": 5})': "call-arg",
    f'lts.Offer(side="by", quantity=1, {OFFER})': "arg-type",
    f'lts.Offer(side="buy", quantity=0.1, {OFFER})': "arg-type",
}


@pytest.fixture(scope="module")
def errors(tmp_path_factory):
    """Each error's file, line and code."""
    if not find_spec("mypy"):
        pytest.skip("mypy is not installed")
    folder = tmp_path_factory.mktemp("typing")
    for page in PAGES:
        texts = []
        for text in (text for language, text in blocks(page) if language == "python"):
            # An example that imports nothing goes on from the one before.
            texts.append(text if "import " in text or not texts else texts.pop() + text)
        for number, text in enumerate(texts):
            (folder / f"{re.sub(r'[^a-zA-Z]', '_', page)}_{number}.py").write_text(text, "utf-8")
    (folder / "slips.py").write_text(START + "".join(f"    {slip}\n" for slip in SLIPS))
    # As for an installed package, faults inside xmltools are not the user's.
    options = "--strict", "--follow-imports=silent", f"--cache-dir={ROOT / '.mypy_cache/manual'}"
    (folder / "mypy.ini").write_text(
        f"[mypy]\nmypy_path = {ROOT}\n[mypy-pandas.*]\nignore_missing_imports = True"
    )
    command = [sys.executable, "-m", "mypy", *options, "."]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 1, done.stdout + done.stderr
    return re.findall(r"(?m)^(\w+)\.py:(\d+): error: (.*)  \[([\w-]+)\]$", done.stdout)


def test_the_manuals_examples_type_check_as_written(errors):
    lines = [" ".join(each) for each in errors if each[0] != "slips"]
    assert not lines, "\n".join(lines)


@pytest.mark.parametrize("slip", SLIPS)
def test_a_slip_is_caught(errors, slip):
    line = START.count("\n") + 1 + list(SLIPS).index(slip)
    codes = {code for file, number, _, code in errors if (file, int(number)) == ("slips", line)}
    assert codes
    assert codes <= set(SLIPS[slip].split("|"))


def exported():
    for module in map(import_module, PACKAGES):
        yield from ((name, getattr(module, name)) for name in module.__all__)


def test_a_signature_for_type_checkers_has_the_fields_of_its_model():
    checked = 0
    for name, model in exported():
        if inspect.isclass(model) and issubclass(model, BaseModel):
            (tree,) = ast.parse(textwrap.dedent(inspect.getsource(model))).body
            guarded = (n for each in tree.body if isinstance(each, ast.If) for n in each.body)
            for node in (n for n in guarded if getattr(n, "name", "") == "__init__"):
                if node.args.kwarg:  # The settings, whose own test is in test_settings.py.
                    continue
                stated = zip(node.args.kwonlyargs, node.args.kw_defaults, strict=True)
                required = {
                    arg.arg: default is None for arg, default in stated if arg.arg != "extra"
                }
                assert required == {n: f.is_required() for n, f in model.model_fields.items()}, name
                checked += 1
    assert checked >= 8


def test_every_public_name_has_a_docstring():
    lacking = []
    for name, value in exported():
        if inspect.isclass(value) or inspect.isfunction(value):
            lacking += [] if value.__doc__ else [name]
        for key, member in list(vars(value).items()) if inspect.isclass(value) else ():
            function = getattr(member, "__func__", member)
            is_code = inspect.isfunction(function) or isinstance(member, property)
            if is_code and not key.startswith(("_", "model_post")) and not function.__doc__:
                lacking.append(f"{name}.{key}")
    assert not lacking, " ".join(lacking)
