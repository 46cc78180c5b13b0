"""Moved to `journal`."""

from xmltools.stores.journal import login_name as login_name
