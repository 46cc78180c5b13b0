<?xml version="1.0" encoding="UTF-8"?>
<RespuestaEjecucionConsultaEncolumnada>
  <CodConsulta v="3101"/>
  <Agregados><Feh n="Publicado" v="2027-06-01T12:30:00"/></Agregados>
  <Fila><Txt n="Zona" v="PT"/></Fila>
</RespuestaEjecucionConsultaEncolumnada>
