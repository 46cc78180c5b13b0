<?xml version="1.0" encoding="UTF-8"?>
<fe:Facturae xmlns:fe="http://www.facturae.gob.es/formato/Versiones/Facturaev3_2_2.xml">
  <FileHeader><SchemaVersion>3.2.2</SchemaVersion><Batch>
    <InvoicesCount>1</InvoicesCount>
    <TotalInvoicesAmount><TotalAmount>121.00</TotalAmount></TotalInvoicesAmount>
  </Batch></FileHeader>
  <Parties><SellerParty><TaxIdentification>
          <TaxIdentificationNumber>B-Gas</TaxIdentificationNumber></TaxIdentification>
          <LegalEntity><CorporateName>Gas Norte, S.L.</CorporateName></LegalEntity></SellerParty><BuyerParty><TaxIdentification>
          <TaxIdentificationNumber>B-MIB</TaxIdentificationNumber></TaxIdentification>
          <LegalEntity><CorporateName>MIBGAS, S.A.</CorporateName></LegalEntity></BuyerParty></Parties>
  <Invoices><Invoice>
      <InvoiceHeader><InvoiceNumber>7</InvoiceNumber>
        <InvoiceClass>OO</InvoiceClass></InvoiceHeader>
      <InvoiceIssueData><IssueDate>2027-04-13</IssueDate><InvoicingPeriod><StartDate>2027-04-05</StartDate>
          <EndDate>2027-04-11</EndDate></InvoicingPeriod>
        <InvoiceCurrencyCode>EUR</InvoiceCurrencyCode></InvoiceIssueData>
      <TaxesOutputs><Tax><TaxAmount><TotalAmount>21.00</TotalAmount></TaxAmount></Tax></TaxesOutputs>
      <InvoiceTotals>
        <TotalGrossAmount>100</TotalGrossAmount>
        <TotalGrossAmountBeforeTaxes>100</TotalGrossAmountBeforeTaxes>
        <TotalTaxOutputs>21.00</TotalTaxOutputs>
        <TotalTaxesWithheld>0</TotalTaxesWithheld>
        <InvoiceTotal>121.00</InvoiceTotal>
      </InvoiceTotals>
      <Items><InvoiceLine><ItemDescription>Gas año 2027</ItemDescription>
        <Quantity>2</Quantity><UnitPriceWithoutTax>50</UnitPriceWithoutTax>
        <TotalCost>100</TotalCost><GrossAmount>100</GrossAmount></InvoiceLine></Items>
    </Invoice></Invoices>
</fe:Facturae>