<?xml version="1.0" encoding="iso-8859-1"?>
<Message xmlns="urn:XML-LTS" MessageType="Response" MessageDate="2027-04-02" MessageTime="13:35:01.0070000Z" ResponseMessageStatus="Rejected">
  <Header>
    <Sender>
      <OperatorMsgCode>IDGME</OperatorMsgCode>
    </Sender>
    <Receiver>
      <OperatorMsgCode>OE00001</OperatorMsgCode>
    </Receiver>
  </Header>
  <Transaction>
    <FunctionalAcknowledgement TransactionType="OffersBasket" Status="Rejected" XmlOrder="1" RefId="700101">
      <RejectInformation>
        <Reason>SAMPLE.2</Reason>
        <ReasonText>One offer of the basket is beyond the unit's margin.</ReasonText>
      </RejectInformation>
    </FunctionalAcknowledgement>
  </Transaction>
</Message>
