<?xml version="1.0" encoding="utf-8"?>
<Message xmlns="urn:XML-PCE" MessageDate="2027-04-02" MessageTime="17:45:00.0000000+02:00">
  <Version>2.0.0.1</Version>
  <Header>
    <Sender>
      <OperatorMsgCode>IDGMEMTE</OperatorMsgCode>
    </Sender>
    <Receiver>
      <OperatorMsgCode>*</OperatorMsgCode>
    </Receiver>
  </Header>
  <Transaction TransactionCode="GME-0006">
    <MTEReport>
      <TRReportBook>
        <MTEReportChiusuraBook IdSessioneMercato="64" DataSessione="2027-04-02" OraApertura="2027-04-02T09:00:00" OraChiusura="2027-04-02T17:30:00">
          <ReportsItems Prodotto="PL-W-2027-15" Ore="60" LPrice="117.5" LQTY="4" PMin="116" PMax="117.5" Vol="9" RifPrice="116.8" CPrice="117.5" ControlPrice="117"/>
          <ReportsItems Prodotto="BL-Y-2028" Ore="8784" ControlPrice="101.3"/>
        </MTEReportChiusuraBook>
      </TRReportBook>
    </MTEReport>
  </Transaction>
  <Transaction TransactionCode="GME-0007">
    <MTEReportOTC>
      <TRReportBookOTC>
        <MTEReportChiusuraBookOTC IdSessioneMercato="64" DataSessione="2027-04-02" OraApertura="2027-04-02T09:00:00" OraChiusura="2027-04-02T17:30:00">
          <ReportsItemsOTC Prodotto="BL-M-2027-10" Ore="745" LPrice="104.25" LQTY="5" PMin="104.25" PMax="104.25" Vol="5" ControlPrice="104"/>
        </MTEReportChiusuraBookOTC>
      </TRReportBookOTC>
    </MTEReportOTC>
  </Transaction>
</Message>
