<?xml version="1.0" encoding="utf-8"?>
<REMITUrgentMarketMessages xmlns="http://www.omie.es/Gas/Schemas">
  <UMM>
    <messageId>DEMO---------------------_001</messageId>
    <event>
      <eventStatus>Active</eventStatus>
      <eventType>Storage unavailability</eventType>
      <eventStart>2027-04-05T04:00:00Z</eventStart>
      <eventStop>2027-04-09T04:00:00Z</eventStop>
    </event>
    <unavailabilityType>Planned</unavailabilityType>
    <publicationDateTime>2027-04-02T15:05:00Z</publicationDateTime>
    <capacity>
      <unitMeasure>GWh</unitMeasure>
      <unavailableCapacity>42.5</unavailableCapacity>
      <availableCapacity>57.5</availableCapacity>
      <technicalCapacity>100</technicalCapacity>
    </capacity>
    <unavailabilityReason>Revisión anual del compresor</unavailabilityReason>
    <balancingZone>21YEXAMPLE-ZONEA</balancingZone>
    <affectedAsset>
      <name>Almacén Norte</name>
      <EIC>1111111111111111</EIC>
    </affectedAsset>
    <marketParticipant>
      <name>Gas Ejemplo S.A.</name>
      <ACE>ZZZZZZZZZZZZ</ACE>
    </marketParticipant>
  </UMM>
</REMITUrgentMarketMessages>
