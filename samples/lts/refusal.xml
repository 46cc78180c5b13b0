<?xml version="1.0" encoding="iso-8859-1"?>
<Message xmlns="urn:XML-LTS" MessageType="Response" MessageDate="2027-04-02" MessageTime="13:30:02.4816327Z" ResponseMessageStatus="Rejected">
  <Header>
    <Sender>
      <OperatorMsgCode>IDGME</OperatorMsgCode>
    </Sender>
    <Receiver>
      <OperatorMsgCode>OE00001</OperatorMsgCode>
    </Receiver>
  </Header>
  <Error Code="SAMPLE.3" Description="The sender is not enabled."/>
</Message>
