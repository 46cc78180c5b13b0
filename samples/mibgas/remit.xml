<?xml version="1.0" encoding="utf-8"?>
<RespuestaDescargaREMIT xmlns="http://www.omie.es/Gas/Schemas">
  <CodError v="0"/>
  <MensError v="Adjunto"/>
  <IdMensaje v="20270402_Receipt_AGE1"/>
</RespuestaDescargaREMIT>
