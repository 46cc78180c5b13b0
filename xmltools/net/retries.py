"""Moved to `failures`."""

from xmltools.net.failures import Backoff as Backoff
from xmltools.net.failures import retried as retried
