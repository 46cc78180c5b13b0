<?xml version="1.0" encoding="utf-8"?>
<Message xmlns="urn:XML-PCE" MessageDate="2027-04-02" MessageTime="11:20:41.0000000+02:00">
  <Version>2.0.0.1</Version>
  <Header>
    <Sender>
      <OperatorMsgCode>IDGMEMTE</OperatorMsgCode>
    </Sender>
    <Receiver>
      <OperatorMsgCode>OE00001</OperatorMsgCode>
    </Receiver>
  </Header>
  <Transaction TransactionCode="GME-0003">
    <MTENotificaTC>
      <TRNotifica>
        <MTENotifica CodiceOperatore="OE00001" SessioneMercato="64" IdAbbinamento="880" NomeProdotto="PL-W-2027-15">
          <NotificheItems IdOfferta="05133" Prezzo="117.5" QtyIniziale="6" QtyAbbinata="4" CodiceMnemonico="000000042270402112041PLW2715" OriginalReferenceNumber="BOOK-0007" TSCreazione="2027-04-02"/>
        </MTENotifica>
      </TRNotifica>
    </MTENotificaTC>
  </Transaction>
</Message>
