<?xml version="1.0" encoding="iso-8859-1"?>
<Message xmlns="urn:XML-LTS" MessageType="Request" MessageDate="2027-04-02" MessageTime="14:20:00.0000000Z">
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
      <Execution>Valid</Execution>
      <Offers>
        <Offers>
          <OperatorCode>OE00001</OperatorCode>
          <FlowDate>2027-04-03</FlowDate>
          <ZoneCode>NORD</ZoneCode>
          <UnitId>UP_0012</UnitId>
          <Interval>18</Interval>
          <Purpose>S</Purpose>
          <Status>A</Status>
          <Qty>3</Qty>
          <Price>120</Price>
        </Offers>
        <OffersManagement>
          <OfferId>700101</OfferId>
          <Operation>Revoke</Operation>
        </OffersManagement>
      </Offers>
    </OffersBasket>
  </Transaction>
</Message>
