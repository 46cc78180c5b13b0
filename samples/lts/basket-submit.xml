<?xml version="1.0" encoding="iso-8859-1"?>
<Message xmlns="urn:XML-LTS" MessageType="Request" MessageDate="2027-04-02" MessageTime="13:35:00.0000000Z">
  <Header>
    <Sender>
      <CompanyName>Società Esempio</CompanyName>
      <UserMsgCode>DESK_1</UserMsgCode>
      <OperatorMsgCode>OE00001</OperatorMsgCode>
    </Sender>
    <Receiver>
      <OperatorMsgCode>IDGME</OperatorMsgCode>
    </Receiver>
  </Header>
  <Transaction>
    <OffersBasket>
      <Execution>Linked</Execution>
      <Offers>
        <Offers>
          <OperatorCode>OE00001</OperatorCode>
          <FlowDate>2027-04-03</FlowDate>
          <ZoneCode>NORD</ZoneCode>
          <UnitId>UP_0012</UnitId>
          <Interval type="QH">69</Interval>
          <Purpose>S</Purpose>
          <Status>A</Status>
          <Execution>FOK</Execution>
          <Qty>8</Qty>
          <Price>87,5</Price>
        </Offers>
        <Offers>
          <OperatorCode>OE00001</OperatorCode>
          <FlowDate>2027-04-03</FlowDate>
          <ZoneCode>NORD</ZoneCode>
          <UnitId>UP_0012</UnitId>
          <Interval type="QH">70</Interval>
          <Purpose>S</Purpose>
          <Status>A</Status>
          <Execution>FOK</Execution>
          <Qty>8</Qty>
          <Price>87,5</Price>
        </Offers>
      </Offers>
    </OffersBasket>
  </Transaction>
</Message>
