<?xml version="1.0" encoding="utf-8"?>
<TipoDescarga xmlns="http://www.omie.es/Gas/Schemas" v="A"/>
