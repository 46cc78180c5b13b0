<?xml version="1.0" encoding="utf-8"?>
<MessageTransactionsMIBGAS xmlns="http://www.omie.es/Gas/Schemas">
  <MessageId v="Transactions_20270402"/>
  <MessageVersion v="1"/>
  <MessageDateTime v="2027-04-02T17:05:00"/>
  <TradingDay v="2027-04-02"/>
  <SenderId v="MIBGAS"/>
  <ReceiverId v="AGE1"/>
  <TransactionData>
    <ContractId v="GWDES_Fr270402"/>
    <MessageScope v="CO"/>
    <ContractTransactions>
      <MarketParticipantId v="AGE1"/>
      <PortfolioId v="AGE1_MAIN"/>
      <ContractType v="AU"/>
      <AuctionNumber v="1"/>
      <OrderId v="12704020000"/>
      <TransactionId v="22704020000"/>
      <BuySellIndicator v="S"/>
      <Price v="31.42"/>
      <Quantity v="180"/>
      <TransactionDateTime v="2027-04-02T09:30:00"/>
    </ContractTransactions>
    <ContractTransactions>
      <MarketParticipantId v="AGE1"/>
      <PortfolioId v="AGE1_MAIN"/>
      <ContractType v="CO"/>
      <OrderId v="12704020001"/>
      <TransactionId v="22704020001"/>
      <BuySellIndicator v="S"/>
      <Price v="31.36"/>
      <Quantity v="570"/>
      <TransactionDateTime v="2027-04-02T10:11:00"/>
    </ContractTransactions>
  </TransactionData>
  <TransactionData>
    <ContractId v="GDAES_Sa270403"/>
    <MessageScope v="CO"/>
    <ContractTransactions>
      <MarketParticipantId v="AGE1"/>
      <PortfolioId v="AGE1_MAIN"/>
      <ContractType v="AU"/>
      <AuctionNumber v="1"/>
      <OrderId v="12704021000"/>
      <TransactionId v="22704021000"/>
      <BuySellIndicator v="S"/>
      <Price v="31.55"/>
      <Quantity v="20"/>
      <TransactionDateTime v="2027-04-02T09:30:00"/>
    </ContractTransactions>
    <ContractTransactions>
      <MarketParticipantId v="AGE1"/>
      <PortfolioId v="AGE1_MAIN"/>
      <ContractType v="CO"/>
      <OrderId v="12704021001"/>
      <TransactionId v="22704021001"/>
      <BuySellIndicator v="S"/>
      <Price v="31.7"/>
      <Quantity v="360"/>
      <TransactionDateTime v="2027-04-02T10:11:00"/>
    </ContractTransactions>
  </TransactionData>
</MessageTransactionsMIBGAS>
