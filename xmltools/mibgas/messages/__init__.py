"""The formats of MIBGAS as models. Quantities are in MWh a day, and prices in EUR/MWh."""
