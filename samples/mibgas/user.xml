<?xml version="1.0" encoding="utf-8"?>
<RespuestaDatosUsuario xmlns="http://www.omie.es/Gas/Schemas">
  <IdAgente>
    <CodAgente v="AGE1"/>
    <DesAgente v="Gas Ejemplo S.A."/>
    <PerfilAgente v="AGENTE"/>
  </IdAgente>
  <DatosCertificado>
    <CodTarjeta v="0012345_AGE1"/>
    <PerfilCertificadoRyC v="A"/>
    <PerfilCertificadoTrad v="S"/>
    <DatosTitular>
      <EMail v="mesa@example.org"/>
    </DatosTitular>
    <Validez>
      <FechaAlta v="2027-01-04"/>
      <FechaBaja v="2030-01-03"/>
    </Validez>
  </DatosCertificado>
</RespuestaDatosUsuario>
