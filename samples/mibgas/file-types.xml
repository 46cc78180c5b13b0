<?xml version="1.0" encoding="utf-8"?>
<RespuestaTiposFicheros xmlns="http://www.omie.es/Gas/Schemas">
  <PeriodoRefresco unidadPeriodo="s" v="120"/>
  <TipoFichero>
    <IdTipoFichero>
      <Descripcion v="Los precios de cada sesión"/>
      <Patron v="Prices_"/>
      <RestoNombre v="FSES.NVER.xml"/>
    </IdTipoFichero>
    <IdConsulta>
      <CodConsulta v="5200"/>
      <TipoConsulta v="RES"/>
      <ParametrosConsulta>
        <Parametro v="FECHASESION"/>
      </ParametrosConsulta>
    </IdConsulta>
    <Restricciones>
      <TipoDescarga v="A"/>
      <TipoDescarga v="M"/>
      <MaxNumFicheros v="10"/>
    </Restricciones>
  </TipoFichero>
</RespuestaTiposFicheros>
