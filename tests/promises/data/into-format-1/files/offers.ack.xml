<?xml version="1.0" encoding="iso-8859-1"?>
<Message xmlns="urn:XML-LTS" MessageType="Response" MessageDate="2027-04-02" MessageTime="13:30:02.4816327Z" ResponseMessageStatus="PartiallyAccepted">
  <Header>
    <Sender>
      <OperatorMsgCode>IDGME</OperatorMsgCode>
    </Sender>
    <Receiver>
      <OperatorMsgCode>OE00001</OperatorMsgCode>
    </Receiver>
  </Header>
  <Transaction>
    <FunctionalAcknowledgement TransactionType="Offer" Status="Accepted" XmlOrder="1" RefId="700101"/>
  </Transaction>
  <Transaction>
    <FunctionalAcknowledgement TransactionType="Offer" Status="Rejected" XmlOrder="2" RefId="700102">
      <RejectInformation>
        <Reason>SAMPLE.1</Reason>
        <ReasonText>The guarantee does not cover this offer.</ReasonText>
      </RejectInformation>
    </FunctionalAcknowledgement>
  </Transaction>
  <Transaction>
    <FunctionalAcknowledgement TransactionType="Offer" Status="Accepted" XmlOrder="3" RefId="700103"/>
  </Transaction>
  <Transaction>
    <FunctionalAcknowledgement TransactionType="Offer" Status="Accepted" XmlOrder="4" RefId="700104"/>
  </Transaction>
</Message>
