<?xml version="1.0" encoding="utf-8"?>
<RespuestaEjecucionConsultaEncolumnada xmlns="http://www.omie.es/Gas/Schemas">
  <CodConsulta v="3101"/>
  <Parametros>
    <Fec n="FechaSesion" v="2027-04-02"/>
    <Txt n="CdProd" v="*"/>
  </Parametros>
  <Agregados>
    <Feh n="FePub" v="2027-04-02T17:05:00"/>
  </Agregados>
  <Fila>
    <Txt n="CdProd" v="GWDES_Fr270402"/>
    <Fec n="DiaGas" v="2027-04-02"/>
    <Num n="UltPrc" v="33.15"/>
    <Hor n="Apertura" v="08:30:00"/>
  </Fila>
  <Fila>
    <Txt n="CdProd" v="GDAES_Sa270403"/>
    <Fec n="DiaGas" v="2027-04-03"/>
    <Num n="UltPrc"/>
    <Hor n="Apertura" v="08:30:00"/>
  </Fila>
</RespuestaEjecucionConsultaEncolumnada>
