<?xml version="1.0" encoding="UTF-8"?>
<RespuestaEjecucionConsultaEncolumnada xmlns="http://www.omie.es/Gas/Schemas">
  <CodConsulta v="3101"/>
  <Respuesta>
    <CodigoRespuesta v="M-SESION-NO-PUBLICADA"/>
    <TextoRespuesta>Vuelva más tarde</TextoRespuesta>
  </Respuesta>
</RespuestaEjecucionConsultaEncolumnada>
