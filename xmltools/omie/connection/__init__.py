"""The connection to OMIE: logging in, sending requests in time, and receiving.

`session` puts the parts together and is all that the rest of the client uses. `login` gets the
broker's credentials and `amqp` talks to the broker; only those two have sockets. On the way out, a
request waits for its turn in `pacing`, is signed by `signing` and is listed in `calls`. On the way
in, `inbox` hands each message to its call or to the live state. `refreshing` asks again for
whatever is stale, and `lookups` for the details that a list leaves out. `address` checks the
settings, and `lock` allows one connection for each certificate. Through `update_requests`,
a process that is locked out has the holder ask OMIE for it.
"""
