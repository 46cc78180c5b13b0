"""One request to MIBGAS and its reply: addresses, HTTPS, envelopes, signatures and faults."""
