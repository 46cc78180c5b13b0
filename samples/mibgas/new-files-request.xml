<?xml version="1.0" encoding="utf-8"?>
<MensajeFicherosNuevos xmlns="http://www.omie.es/Gas/Schemas">
  <UltimoSecuencial v="0"/>
  <Patron v="Prices_"/>
  <Patron v="Annotations_"/>
</MensajeFicherosNuevos>
