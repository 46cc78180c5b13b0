"""Local counterparts of the exchanges, on loopback, for trying a client without a certificate."""
