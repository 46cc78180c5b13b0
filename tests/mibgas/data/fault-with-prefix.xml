<?xml version="1.0" encoding="UTF-8"?>
<env:Envelope xmlns:env="http://schemas.xmlsoap.org/soap/envelope/">
  <env:Body>
    <env:Fault>
      <faultcode xmlns:g="http://www.omie.es/Gas/Schemas">
        g:ErrorParametros
      </faultcode>
      <faultstring>
        Falta
        un día.
      </faultstring>
    </env:Fault>
  </env:Body>
</env:Envelope>
