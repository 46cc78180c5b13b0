<?xml version="1.0" encoding="utf-8"?>
<REMITUrgentMarketMessages xmlns="http://www.omie.es/Gas/Schemas">
  <UMM>
    <messageId>NORTE-2027-014-----------_001</messageId>
    <event>
      <eventStatus>Active</eventStatus>
      <eventType>Storage unavailability</eventType>
      <eventStart>2090-04-05T04:00:00Z</eventStart>
      <eventStop>2090-04-19T04:00:00Z</eventStop>
    </event>
    <unavailabilityType>Planned</unavailabilityType>
    <publicationDateTime>2027-04-02T15:05:00Z</publicationDateTime>
    <capacity>
      <unitMeasure>GWh/d</unitMeasure>
      <unavailableCapacity>42.5</unavailableCapacity>
      <availableCapacity>57.5</availableCapacity>
      <technicalCapacity>100</technicalCapacity>
    </capacity>
    <unavailabilityReason>Revisión del compresor</unavailabilityReason>
    <balancingZone>21YEXAMPLE-ZONEA</balancingZone>
    <affectedAsset>
      <name>Almacén Norte</name>
      <EIC>21WEXAMPLE-NORTJ</EIC>
    </affectedAsset>
    <marketParticipant>
      <name>Gas Ejemplo S.A.</name>
      <ACE>A0000001X.ES</ACE>
    </marketParticipant>
  </UMM>
  <UMM>
    <messageId>SUR-2027-003-------------_001</messageId>
    <event>
      <eventStatus>Active</eventStatus>
      <eventType>Injection unavailability</eventType>
      <eventStart>2090-04-02T12:20:00Z</eventStart>
      <eventStop>2090-04-04T04:00:00Z</eventStop>
    </event>
    <unavailabilityType>Unplanned</unavailabilityType>
    <publicationDateTime>2027-04-02T15:05:00Z</publicationDateTime>
    <capacity>
      <unitMeasure>GWh/d</unitMeasure>
      <unavailableCapacity>18</unavailableCapacity>
      <availableCapacity>0</availableCapacity>
      <technicalCapacity>18</technicalCapacity>
    </capacity>
    <unavailabilityReason>Fallo de una válvula</unavailabilityReason>
    <remarks>Se informará de nuevo a las 20:00</remarks>
    <balancingZone>21YEXAMPLE-ZONEA</balancingZone>
    <affectedAsset>
      <name>Almacén Sur</name>
      <EIC>21WEXAMPLE-SUR-U</EIC>
    </affectedAsset>
    <marketParticipant>
      <name>Gas Ejemplo S.A.</name>
      <ACE>A0000001X.ES</ACE>
    </marketParticipant>
  </UMM>
</REMITUrgentMarketMessages>
