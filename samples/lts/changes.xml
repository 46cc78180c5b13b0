<?xml version="1.0" encoding="iso-8859-1"?>
<Message xmlns="urn:XML-LTS" MessageType="Request" MessageDate="2027-04-02" MessageTime="14:30:00.0000000Z">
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
    <OfferManagement>
      <OfferId>700101</OfferId>
      <Operation>Edit</Operation>
      <Qty>10</Qty>
      <Price>0</Price>
    </OfferManagement>
  </Transaction>
  <Transaction>
    <OfferManagement>
      <OfferId>700103</OfferId>
      <Operation>Revoke</Operation>
    </OfferManagement>
  </Transaction>
</Message>
