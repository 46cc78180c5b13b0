<?xml version="1.0" encoding="utf-8"?>
<RespuestaDirectorioConsultas xmlns="http://www.omie.es/Gas/Schemas">
  <Seccion v="Productos">
    <Consultas>
      <CodConsulta v="3101"/>
      <Titulo v="Productos y último precio"/>
      <TipoConsulta v="ENCOL"/>
    </Consultas>
  </Seccion>
  <Seccion v="Facturación">
    <Consultas>
      <CodConsulta v="3191"/>
      <Titulo v="Documento en PDF"/>
      <TipoConsulta v="ANEXO"/>
    </Consultas>
  </Seccion>
</RespuestaDirectorioConsultas>
