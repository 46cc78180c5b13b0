"""The messages of MIBGAS as models. Quantities are in MWh a day, and prices in EUR/MWh.

`basics` has the value formats that the others use, and `envelope` the parts of SOAP. In a reply, a
field is required only if a job needs it. Any other is None when it is absent, empty or unreadable.
"""
