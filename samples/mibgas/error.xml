<?xml version="1.0" encoding="utf-8"?>
<MensajeErrores xmlns="http://www.omie.es/Gas/Schemas">
  <CodigoRespuesta v="M-INFO-NO-DISPONIBLE"/>
  <TextoRespuesta>Aún no hay datos</TextoRespuesta>
</MensajeErrores>
