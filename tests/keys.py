"""RSA keys for sandboxes, generated once. New ones would take most of a short test's time."""

import itertools
from contextlib import contextmanager
from functools import cache

import pytest

from xmltools.sandbox import certificates

_generate = certificates.new_key


@cache
def _key(number):
    return _generate()


@contextmanager
def reused_keys():
    """Give the certificates of this block the same keys, in order, as those of any other block.

    No two in one block share a key. A certificate that is issued outside has a key of its own, so
    it can still play a stranger.
    """
    keys = map(_key, itertools.count())
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(certificates, "new_key", lambda: next(keys))
        yield
