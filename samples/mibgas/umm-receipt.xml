<?xml version="1.0" encoding="utf-8"?>
<RespuestaREMITUrgentMarketMessages xmlns="http://www.omie.es/Gas/Schemas">
  <IdMensaje v="RECEIPT_AGE1_20270402150500"/>
  <FechaMensaje v="2027-04-02T17:05:00"/>
  <IdRemitente v="MIBGAS"/>
  <IdRemitenteOrigen v="AGE1"/>
  <Respuesta>
    <CodigoRespuesta v="0"/>
    <TextoRespuesta>Envío leído</TextoRespuesta>
  </Respuesta>
  <ResumenMessages>
    <NumMessagesProcesadas v="2"/>
    <NumMessagesCorrectas v="1"/>
  </ResumenMessages>
  <RespuestaSerie>
    <MessageId v="NORTE-2027-014-----------_001"/>
    <HoraInsercion v="2027-04-02T17:05:00"/>
    <IdMensajeACER v="AGE1____________000000001_001"/>
    <Respuesta>
      <CodigoRespuesta v="0"/>
      <TextoRespuesta>Publicado</TextoRespuesta>
    </Respuesta>
  </RespuestaSerie>
  <RespuestaSerie>
    <MessageId v="SUR-2027-003-------------_001"/>
    <Respuesta>
      <CodigoRespuesta v="M-UMM-VERSION"/>
      <TextoRespuesta>Toca la versión 2</TextoRespuesta>
    </Respuesta>
  </RespuestaSerie>
</RespuestaREMITUrgentMarketMessages>
