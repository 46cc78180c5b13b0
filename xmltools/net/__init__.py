"""What the clients of MIBGAS and OMIE share to reach an exchange.

`identity` is the user's certificate. `https` sends a request within a deadline, `multipart` splits
a reply with attachments, and `failures` names the cause when a connection fails, and retries a
read with back-off. `trace` keeps a copy of every request and reply.
"""
