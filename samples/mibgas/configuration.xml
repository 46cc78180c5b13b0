<?xml version="1.0" encoding="utf-8"?>
<RespuestaConfiguracionConsulta xmlns="http://www.omie.es/Gas/Schemas">
  <Cabecera>
    <CodConsulta v="3101"/>
    <Titulo v="Productos y último precio"/>
    <TipoConsulta v="ENCOL"/>
    <Seccion v="Productos"/>
  </Cabecera>
  <Parametros>
    <Fec n="FechaSesion" desc="Día de la sesión"/>
    <Txt n="CdProd" desc="Producto" long="50" comodin="S"/>
    <Txt n="CdZona" desc="Zona" long="2" comodin="S">
      <Seleccion>
        <Valor cod="ES" desc="España"/>
        <Valor cod="PT" desc="Portugal"/>
      </Seleccion>
    </Txt>
  </Parametros>
  <Columnas>
    <Feh n="FePub" desc="Publicación" agregado="S"/>
    <Txt n="CdProd" desc="Producto" long="50"/>
    <Fec n="DiaGas" desc="Día de gas"/>
    <Num n="UltPrc" desc="Último precio" long="20"/>
  </Columnas>
</RespuestaConfiguracionConsulta>
