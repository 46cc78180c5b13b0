<?xml version="1.0" encoding="UTF-8"?>
<RespuestaREMITUrgentMarketMessages xmlns="http://www.omie.es/Gas/Schemas">
  <IdMensaje v="Acuse_AGE1_2027-04-01T09:00:00"/>
  <FechaMensaje v="2027-04-02T09:00:01"/>
  <IdRemitente v="MIBGAS"/>
  <IdMensajeOrigen v="Envío: Fri Apr 02 09:00:00 CEST 2027"/>
  <Respuesta><CodigoRespuesta v="0"/></Respuesta>
  <RespuestaSerie>
    <MessageId v="OUT-1--------------------_001"/>
    <IdMensajeACER v="AGE1____________000000007_004"/>
    <Respuesta><CodigoRespuesta v="0"/></Respuesta>
  </RespuestaSerie>
</RespuestaREMITUrgentMarketMessages>
