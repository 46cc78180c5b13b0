<?xml version="1.0" encoding="utf-8"?>
<SeleccionIdioma xmlns="http://www.omie.es/Gas/Schemas" v="en"/>
