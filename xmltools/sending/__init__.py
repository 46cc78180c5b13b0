"""What the clients of MIBGAS and OMIE share.

`https` sends a request within a deadline, and `network` names the cause when a connection fails.
`retries` repeats a read with back-off. A message that changes something is never repeated:
`journal` records it before it leaves. `trace` keeps a copy of every request and reply.
"""
