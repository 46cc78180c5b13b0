"""GME, the Italian exchange: `lts` for the intraday market, `mte` for the forward market."""
