<?xml version="1.0" encoding="utf-8"?>
<Message xmlns="urn:XML-PCE" MessageDate="2027-09-28" MessageTime="15:00:00.0000000+02:00">
  <Version>2.0.0.1</Version>
  <Header>
    <Sender>
      <OperatorMsgCode>IDGMEMTE</OperatorMsgCode>
    </Sender>
    <Receiver>
      <OperatorMsgCode>OE00001</OperatorMsgCode>
    </Receiver>
  </Header>
  <Transaction TransactionCode="GME-0009">
    <MTEDeliveryPCE>
      <TRDeliveryPCE>
        <DeliveryPCE Periodo="2027-10" Stato="Parziale">
          <RejectInformation>
            <Reason>SAMPLE_2</Reason>
            <ReasonText>Account limit reached.</ReasonText>
          </RejectInformation>
          <Consegna Data="2027-10-30">
            <Quantita Ora="23" DaConsegnare="5">5</Quantita>
            <Quantita Ora="24" DaConsegnare="5">5</Quantita>
          </Consegna>
          <Consegna Data="2027-10-31">
            <Quantita Ora="24" DaConsegnare="5">5</Quantita>
            <Quantita Ora="25" DaConsegnare="5">3</Quantita>
          </Consegna>
        </DeliveryPCE>
      </TRDeliveryPCE>
    </MTEDeliveryPCE>
  </Transaction>
</Message>
