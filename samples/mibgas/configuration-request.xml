<?xml version="1.0" encoding="utf-8"?>
<CodConsulta xmlns="http://www.omie.es/Gas/Schemas" v="3101"/>
