"""Local stand-ins for the exchanges, to test against without an account.

`gme`, `mibgas` and `omie` each have a `Sandbox` and a pytest fixture. They share `folder` for
the lock and the settings file, and `https` and `certificates` for a server on loopback.
"""
