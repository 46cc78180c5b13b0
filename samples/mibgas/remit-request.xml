<?xml version="1.0" encoding="utf-8"?>
<MensajeServicioDescargaREMIT xmlns="http://www.omie.es/Gas/Schemas">
  <CdAgente v="AGE1"/>
  <TipoSolicitud v="R"/>
  <Secmens v="9021"/>
</MensajeServicioDescargaREMIT>
