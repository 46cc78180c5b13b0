<?xml version="1.0" encoding="utf-8"?>
<RespuestaFicherosNuevosFact xmlns="http://www.omie.es/Gas/Schemas">
  <NuevoSecuencial v="88"/>
  <FicheroFact>
    <Nombre v="FCG_20270405_AGE1"/>
    <AmbitoDocumento v="FACTSEM"/>
    <CdEmisor v="MIBGAS"/>
    <CdReceptor v="AGE1"/>
    <TipoDocumento v="FCG"/>
    <IndPDF v="S"/>
    <IndXML v="N"/>
    <FechaValidez v="2027-04-05T10:00:00"/>
  </FicheroFact>
</RespuestaFicherosNuevosFact>
