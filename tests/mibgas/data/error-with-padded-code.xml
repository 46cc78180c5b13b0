<?xml version="1.0" encoding="UTF-8"?>
<MensajeErrores>
  <CodigoRespuesta v=" M-INFO-NO-DISPONIBLE  "/>
  <TextoRespuesta>Todavía no hay nada</TextoRespuesta>
</MensajeErrores>
