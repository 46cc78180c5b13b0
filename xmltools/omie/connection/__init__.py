"""The connection to OMIE: logging in, sending requests in time, and receiving.

`session` puts the parts together. `lock` allows one connection for each certificate. `login` gets
the broker's credentials and `amqp` talks to the broker; only those two have sockets. On the way
out, a request waits for its turn in `pacing`, and is signed and listed in `calls`. On the way in,
`routing` hands each message to its call or to the live state. `lookups` asks for the details that
OMIE's lists leave out.
"""
