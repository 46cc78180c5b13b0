<?xml version="1.0" encoding="utf-8"?>
<MensajeEjecucionConsulta xmlns="http://www.omie.es/Gas/Schemas">
  <CodConsulta v="3101"/>
  <Parametros>
    <Fec n="FechaSesion" v="2027-04-02"/>
    <Txt n="CdProd" v="*"/>
  </Parametros>
</MensajeEjecucionConsulta>
