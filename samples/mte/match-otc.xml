<?xml version="1.0" encoding="utf-8"?>
<Message xmlns="urn:XML-PCE" MessageDate="2027-04-02" MessageTime="10:48:12.0000000+02:00">
  <Version>2.0.0.1</Version>
  <Header>
    <Sender>
      <OperatorMsgCode>IDGMEMTE</OperatorMsgCode>
    </Sender>
    <Receiver>
      <OperatorMsgCode>OE00001</OperatorMsgCode>
    </Receiver>
  </Header>
  <Transaction TransactionCode="GME-0004">
    <MTENotificaTC>
      <TRNotifica>
        <MTENotifica CodiceOperatore="OE00001" SessioneMercato="64" IdAbbinamento="871" NomeProdotto="BL-M-2027-10">
          <NotificheItems IdOfferta="05120" Prezzo="104.25" QtyIniziale="5" QtyAbbinata="5" CodiceMnemonico="000000042270402100503BLM2710" OriginalReferenceNumber="OTC-0001" TSCreazione="2027-04-02" OTC="sample-code-1" CodiceOperatoreOTC="OE00002"/>
        </MTENotifica>
      </TRNotifica>
    </MTENotificaTC>
  </Transaction>
</Message>
