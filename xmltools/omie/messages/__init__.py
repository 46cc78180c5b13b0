"""OMIE's messages as frozen models. Each field has its JSON name beside it.

`requests` has what we send. `account`, `market`, `orders`, `positions` and `service` have what we
receive, built from `base` and `codes`. `amqp_types` lists them. `wire` converts them from
and to JSON, and uses `dialect` where OMIE's JSON differs from the guide.
"""
