<?xml version="1.0" encoding="utf-8"?>
<RespuestaListadoIdiomas xmlns="http://www.omie.es/Gas/Schemas">
  <Idioma v="es" descripcion="Español"/>
  <Idioma v="pt" descripcion="Portugués"/>
</RespuestaListadoIdiomas>
