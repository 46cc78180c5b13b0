<?xml version="1.0" encoding="iso-8859-1"?>
<Message xmlns="urn:XML-LTS" MessageType="Request" MessageDate="2027-04-02" MessageTime="14:40:00.0000000Z">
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
    <Program>
      <OperatorCode>OE00001</OperatorCode>
      <FlowDate>2027-04-03</FlowDate>
      <UnitId>UP_0012</UnitId>
      <Interval>10</Interval>
      <Direction>I</Direction>
      <OperationType>SUB</OperationType>
      <Qty>12,5</Qty>
    </Program>
  </Transaction>
  <Transaction>
    <Program>
      <OperatorCode>OE00001</OperatorCode>
      <FlowDate>2027-04-03</FlowDate>
      <UnitId>UC_0040</UnitId>
      <Interval type="QH">41</Interval>
      <Direction>W</Direction>
      <OperationType>SUB</OperationType>
      <Qty>0</Qty>
    </Program>
  </Transaction>
</Message>
