"""The SOAP connection to MIBGAS.

`services` has a method for each service. It takes the address from `environments`, wraps a request
as `wsdl` describes, signs a UMM with `signature`, and sends it through `net.https`. `replies`
turns the answer into a message or into an exception. `parameters` checks the values of a query.
"""
