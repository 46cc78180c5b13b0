<?xml version="1.0" encoding="iso-8859-1"?>
<Message xmlns="urn:XML-LTS" MessageType="Request" MessageDate="2027-04-02" MessageTime="14:10:00.0000000Z">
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
      <Execution>None</Execution>
      <Offers>
        <OffersManagement>
          <OfferId>700101</OfferId>
          <Operation>Hide</Operation>
        </OffersManagement>
        <OffersManagement>
          <OfferId>700103</OfferId>
          <Operation>Discover</Operation>
        </OffersManagement>
      </Offers>
    </OffersBasket>
  </Transaction>
</Message>
