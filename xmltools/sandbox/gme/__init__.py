"""A stand-in for GME that answers the files in a folder.

`uploads` finds and validates new files. `sandbox` holds the clock and the scripted failures, and
passes each valid request to `lts` or `mte`, which keep the state of their platform and make the
answers. They share no code with `position` and `reconcile`, so that each side can test the other.
`reasons` lists the rejections, and `fixture` is for pytest.
"""

from typing import TYPE_CHECKING

from xmltools.lazy import exports

if TYPE_CHECKING:
    from xmltools.sandbox.gme.sandbox import Received as Received
    from xmltools.sandbox.gme.sandbox import Sandbox as Sandbox
else:
    __all__, __getattr__, __dir__ = exports(__name__, {"sandbox": "Received Sandbox"})
