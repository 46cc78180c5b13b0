<?xml version="1.0" encoding="iso-8859-1"?>
<Message xmlns="urn:XML-LTS" MessageType="Request" MessageDate="2027-04-02" MessageTime="14:00:00.0000000Z">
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
        <OffersManagement>
          <OfferId>700101</OfferId>
          <Operation>Edit</Operation>
          <Price>97,9</Price>
        </OffersManagement>
        <OffersManagement>
          <OfferId>700103</OfferId>
          <Operation>Edit</Operation>
          <Qty>4</Qty>
          <HiddenQty>16</HiddenQty>
          <DeltaPrice>0,5</DeltaPrice>
        </OffersManagement>
      </Offers>
    </OffersBasket>
  </Transaction>
</Message>
