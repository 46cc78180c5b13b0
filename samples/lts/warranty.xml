<?xml version="1.0" encoding="iso-8859-1"?>
<Message xmlns="urn:XML-LTS" MessageType="Request" MessageDate="2027-04-02" MessageTime="07:15:00.0000000Z">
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
    <AwardWarranty>
      <OperatorCode>OE00001</OperatorCode>
      <TradingDate>2027-04-02</TradingDate>
      <FlowDate>2027-04-03</FlowDate>
      <Amount>250000,5</Amount>
    </AwardWarranty>
  </Transaction>
</Message>
