<?xml version="1.0" encoding="utf-8"?>
<RespuestaEjecucionConsultaAnexo xmlns="http://www.omie.es/Gas/Schemas">
  <CodConsulta v="3191"/>
  <Parametros>
    <Txt n="NombreArchivo" v="FCG_20270405_AGE1"/>
  </Parametros>
  <AtributosFicheroAnexo>
    <Nombre v="FCG_20270405_AGE1.PDF"/>
    <Tamano unidad="Bytes" v="612"/>
    <Fecha v="2027-04-05"/>
  </AtributosFicheroAnexo>
</RespuestaEjecucionConsultaAnexo>
