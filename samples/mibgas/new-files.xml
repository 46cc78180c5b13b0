<?xml version="1.0" encoding="utf-8"?>
<RespuestaFicherosNuevos xmlns="http://www.omie.es/Gas/Schemas">
  <NuevoSecuencial fecha="2027-04-02T17:05:00" v="4711"/>
  <Fichero>
    <IdFichero>
      <Nombre v="Prices_20270402.1.xml"/>
      <Fecha v="2027-04-02T17:05:00"/>
      <Patron v="Prices_"/>
    </IdFichero>
    <Parametros parametroFechasesion="2027-04-02" parametroNversion="1"/>
  </Fichero>
</RespuestaFicherosNuevos>
