<?xml version="1.0" encoding="utf-8"?>
<MessagePricesMIBGAS xmlns="http://www.omie.es/Gas/Schemas">
  <MessageId v="Prices_20270402"/>
  <MessageVersion v="1"/>
  <MessageDateTime v="2027-04-02T17:05:00"/>
  <TradingDay v="2027-04-02"/>
  <SenderId v="MIBGAS"/>
  <ReceiverId v="AGE1"/>
  <PriceData>
    <ContractId v="GWDES_Fr270402"/>
    <MessageScope v="CO"/>
    <ContractPrices>
      <ContractType v="AU"/>
      <AuctionNumber v="1"/>
      <Price v="31.42"/>
      <TotalQuantity v="180"/>
      <PriceDateTime v="2027-04-02T09:30:00"/>
    </ContractPrices>
    <ContractPrices>
      <ContractType v="CO"/>
      <Price v="31.36"/>
      <TotalQuantity v="570"/>
      <PriceDateTime v="2027-04-02T10:11:00"/>
    </ContractPrices>
  </PriceData>
  <PriceData>
    <ContractId v="GDAES_Sa270403"/>
    <MessageScope v="CO"/>
    <ContractPrices>
      <ContractType v="AU"/>
      <AuctionNumber v="1"/>
      <Price v="31.55"/>
      <TotalQuantity v="20"/>
      <PriceDateTime v="2027-04-02T09:30:00"/>
    </ContractPrices>
    <ContractPrices>
      <ContractType v="CO"/>
      <Price v="31.7"/>
      <TotalQuantity v="360"/>
      <PriceDateTime v="2027-04-02T10:11:00"/>
    </ContractPrices>
  </PriceData>
</MessagePricesMIBGAS>
