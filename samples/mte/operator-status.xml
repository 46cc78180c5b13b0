<?xml version="1.0" encoding="utf-8"?>
<Message xmlns="urn:XML-PCE" MessageDate="2027-04-02" MessageTime="08:10:00.0000000+02:00">
  <Version>2.0.0.1</Version>
  <Header>
    <Sender>
      <OperatorMsgCode>IDGMEMTE</OperatorMsgCode>
    </Sender>
    <Receiver>
      <OperatorMsgCode>OE00001</OperatorMsgCode>
    </Receiver>
  </Header>
  <Transaction TransactionCode="GME-0008">
    <MTENotificaUserChangeStatus>
      <NotificaUserChangeStatus>
        <MTENotificaUserStatus CodiceOperatore="OE00001" SessioneMercato="64" Motivazione="Guarantee restored" NuovoStato="Abilitato" Action="Notifica"/>
      </NotificaUserChangeStatus>
    </MTENotificaUserChangeStatus>
  </Transaction>
</Message>
