<?xml version="1.0" encoding="utf-8"?>
<Message xmlns="urn:XML-PCE" MessageDate="2027-04-02" MessageTime="08:30:00.0000000+02:00">
  <Version>2.0.0.1</Version>
  <Header>
    <Sender>
      <OperatorMsgCode>IDGMEMTE</OperatorMsgCode>
    </Sender>
    <Receiver>
      <OperatorMsgCode>*</OperatorMsgCode>
    </Receiver>
  </Header>
  <Transaction TransactionCode="GME-0005">
    <MTESessionePred>
      <TRSessionPred>
        <MTEReportPredisposizioneBook IdSessioneMercato="64" DataSessione="2027-04-02" OraApertura="2027-04-02T09:00:00" OraChiusura="2027-04-02T17:30:00">
          <BookItems NomeProdotto="BL-M-2027-05" DataInizioTrading="2027-01-29T00:00:00" DataFineTrading="2027-04-29T00:00:00" RifPrice="96.1" CPrice="96.4" PrecVol="12" PercClosePrice="20" ControlPrice="96.25"/>
          <BookItems NomeProdotto="PL-Y-2028" DataInizioTrading="2026-12-29T00:00:00" DataFineTrading="2027-12-28T00:00:00" ControlPrice="112"/>
        </MTEReportPredisposizioneBook>
      </TRSessionPred>
    </MTESessionePred>
  </Transaction>
</Message>
