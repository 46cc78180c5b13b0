<?xml version="1.0" encoding="utf-8"?>
<FechaHora xmlns="http://www.omie.es/Gas/Schemas" v="2027-04-02T17:05:00"/>
