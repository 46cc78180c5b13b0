<?xml version="1.0" encoding="utf-8"?>
<MensajeFicherosNuevosFact xmlns="http://www.omie.es/Gas/Schemas">
  <UltimoSecuencial v="0"/>
  <AmbitoDocumento v="FACTSEM"/>
</MensajeFicherosNuevosFact>
