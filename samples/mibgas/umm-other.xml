<?xml version="1.0" encoding="utf-8"?>
<REMITUrgentMarketMessages xmlns="http://www.omie.es/Gas/Schemas">
  <UMM>
    <messageId>AVISO-2027-002-----------_001</messageId>
    <event>
      <eventStatus>Active</eventStatus>
      <eventStart>2027-04-02T07:00:00Z</eventStart>
    </event>
    <publicationDateTime>2027-04-02T15:05:00Z</publicationDateTime>
    <remarks>Un buque de GNL llegará dos días más tarde de lo previsto</remarks>
    <marketParticipant>
      <name>Gas Ejemplo S.A.</name>
      <ACE>A0000001X.ES</ACE>
    </marketParticipant>
  </UMM>
</REMITUrgentMarketMessages>
