<?xml version="1.0" encoding="utf-8"?>
<Message xmlns="urn:XML-PCE" MessageCode="REQ-0001" MessageType="Request" MessageDate="2027-04-02" MessageTime="10:05:00.0000000+02:00">
  <Version>2.0.0.1</Version>
  <Header>
    <Sender>
      <OperatorMsgCode>OE00001</OperatorMsgCode>
    </Sender>
    <Receiver>
      <OperatorMsgCode>IDGMEMTE</OperatorMsgCode>
    </Receiver>
  </Header>
  <Transaction TransactionCode="OTC-0001">
    <MTESystem>
      <MTEOfferte Stato="Sottomessa" OperatoreProponente="OE00001" DataScadenzaRichiesta="2027-04-02T17:30:00">
        <ProfiloStandard Product="BL-M-2027-10" Price="104.25" Qty="5" ExecType="TillExec"/>
        <OTC CodiceOTC="sample-code-1" OperatoreControparte="OE00002"/>
        <OTCType>Proponi</OTCType>
        <OTCTNote>October baseload</OTCTNote>
      </MTEOfferte>
    </MTESystem>
  </Transaction>
  <Transaction TransactionCode="OTC-0002">
    <MTESystem>
      <MTEOfferte Stato="Sottomessa" OperatoreProponente="OE00001" DataScadenzaRichiesta="2027-04-02T17:30:00">
        <ProfiloStandard Product="PL-Q-2028-01" Price="121" Qty="-2" ExecType="TillExec"/>
        <OTC CodiceOTC="sample-code-2" OperatoreControparte="OE00002"/>
        <OTCType>Proponi</OTCType>
      </MTEOfferte>
    </MTESystem>
  </Transaction>
</Message>
