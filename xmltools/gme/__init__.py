"""GME, the Italian exchange: `lts` for the intraday market, `mte` for the forward market.

GME has no API here: the user uploads and downloads XML files. Each platform has its models
(`messages`), its `rules`, its rows (`kinds`, `builders`) and one `declaration`, which uses
`platform.Platform`. What both need is in this package: the `envelope` of a message, the shared
`rules`, the words of their `sheets`, and the `outcomes` that reconciling fills in.
"""

from typing import TYPE_CHECKING, Literal, TypeAlias, Union

if TYPE_CHECKING:
    from xmltools.gme.lts.codes import BasketExecution

BasketWord: TypeAlias = Literal["none", "valid", "linked"]
Basket: TypeAlias = Union[BasketWord, "BasketExecution"]
"""What `build(basket=)` takes. It is here so that naming it imports no model."""
