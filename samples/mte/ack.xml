<?xml version="1.0" encoding="utf-8"?>
<Message xmlns="urn:XML-PCE" MessageCode="ACK-0001" ResponseReferenceMessageCode="REQ-0001" ResponseMessageStatus="PartiallyAccepted" MessageDate="2027-04-02" MessageTime="10:05:03.0000000+02:00">
  <Version>2.0.0.1</Version>
  <Header>
    <Sender>
      <OperatorMsgCode>IDGMEMTE</OperatorMsgCode>
    </Sender>
    <Receiver>
      <OperatorMsgCode>OE00001</OperatorMsgCode>
    </Receiver>
  </Header>
  <Transaction TransactionCode="GME-0001">
    <CeFA>
      <FunctionalAcknowledgement TransactionType="TransactionMTESystem" CodGMEMTE="000000042270402100503BLM2710" IdOfferta="05120" IdSessione="64" Status="Accepted" OriginalReferenceNumber="OTC-0001"/>
    </CeFA>
  </Transaction>
  <Transaction TransactionCode="GME-0002">
    <CeFA>
      <FunctionalAcknowledgement TransactionType="TransactionMTESystem" IdSessione="64" Status="Rejected" OriginalReferenceNumber="OTC-0002">
        <RejectInformation>
          <Reason>SAMPLE_1</Reason>
          <ReasonText>The counterparty is not enabled.</ReasonText>
        </RejectInformation>
      </FunctionalAcknowledgement>
    </CeFA>
  </Transaction>
</Message>
