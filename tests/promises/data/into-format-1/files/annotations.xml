<?xml version="1.0" encoding="utf-8"?>
<MessageAnnotationsMIBGAS xmlns="http://www.omie.es/Gas/Schemas">
  <MessageId v="Annotations_20270402"/>
  <MessageVersion v="1"/>
  <MessageDateTime v="2027-04-02T17:05:00"/>
  <TradingDay v="2027-04-02"/>
  <SenderId v="MIBGAS"/>
  <ReceiverId v="AGE1"/>
  <AnnotationData>
    <ContractId v="GWDES_Fr270402"/>
    <MessageScope v="CO"/>
    <ContractAnnotations>
      <MarketParticipantId v="AGE1"/>
      <PortfolioId v="AGE1_MAIN"/>
      <RegistryAccountId v="AGE1_REG"/>
      <ClearingAccountId v="AGE1_CLR"/>
      <ContractType v="AU"/>
      <AuctionNumber v="1"/>
      <AnnotationId v="32704020000"/>
      <AnnotationType v="M"/>
      <OrderId v="12704020000"/>
      <TransactionId v="22704020000"/>
      <FirstGasDay v="2027-04-02"/>
      <LastGasDay v="2027-04-02"/>
      <BuySellIndicator v="S"/>
      <Price v="31.42"/>
      <Quantity v="180"/>
      <QuantitySign v="1"/>
      <Delivery v="180"/>
      <Amount v="5655.6"/>
      <AmountSign v="1"/>
      <TaxAmount v="0"/>
      <TaxAmountSign v="1"/>
    </ContractAnnotations>
    <ContractAnnotations>
      <MarketParticipantId v="AGE1"/>
      <PortfolioId v="AGE1_MAIN"/>
      <RegistryAccountId v="AGE1_REG"/>
      <ClearingAccountId v="AGE1_CLR"/>
      <ContractType v="CO"/>
      <AnnotationId v="32704020001"/>
      <AnnotationType v="M"/>
      <OrderId v="12704020001"/>
      <TransactionId v="22704020001"/>
      <FirstGasDay v="2027-04-02"/>
      <LastGasDay v="2027-04-02"/>
      <BuySellIndicator v="S"/>
      <Price v="31.36"/>
      <Quantity v="570"/>
      <QuantitySign v="1"/>
      <Delivery v="570"/>
      <Amount v="17875.2"/>
      <AmountSign v="1"/>
      <TaxAmount v="0"/>
      <TaxAmountSign v="1"/>
    </ContractAnnotations>
  </AnnotationData>
  <AnnotationData>
    <ContractId v="GDAES_Sa270403"/>
    <MessageScope v="CO"/>
    <ContractAnnotations>
      <MarketParticipantId v="AGE1"/>
      <PortfolioId v="AGE1_MAIN"/>
      <RegistryAccountId v="AGE1_REG"/>
      <ClearingAccountId v="AGE1_CLR"/>
      <ContractType v="AU"/>
      <AuctionNumber v="1"/>
      <AnnotationId v="32704021000"/>
      <AnnotationType v="M"/>
      <OrderId v="12704021000"/>
      <TransactionId v="22704021000"/>
      <FirstGasDay v="2027-04-03"/>
      <LastGasDay v="2027-04-03"/>
      <BuySellIndicator v="S"/>
      <Price v="31.55"/>
      <Quantity v="20"/>
      <QuantitySign v="1"/>
      <Delivery v="20"/>
      <Amount v="631"/>
      <AmountSign v="1"/>
      <TaxAmount v="0"/>
      <TaxAmountSign v="1"/>
    </ContractAnnotations>
    <ContractAnnotations>
      <MarketParticipantId v="AGE1"/>
      <PortfolioId v="AGE1_MAIN"/>
      <RegistryAccountId v="AGE1_REG"/>
      <ClearingAccountId v="AGE1_CLR"/>
      <ContractType v="CO"/>
      <AnnotationId v="32704021001"/>
      <AnnotationType v="M"/>
      <OrderId v="12704021001"/>
      <TransactionId v="22704021001"/>
      <FirstGasDay v="2027-04-03"/>
      <LastGasDay v="2027-04-03"/>
      <BuySellIndicator v="S"/>
      <Price v="31.7"/>
      <Quantity v="360"/>
      <QuantitySign v="1"/>
      <Delivery v="360"/>
      <Amount v="11412"/>
      <AmountSign v="1"/>
      <TaxAmount v="0"/>
      <TaxAmountSign v="1"/>
    </ContractAnnotations>
  </AnnotationData>
</MessageAnnotationsMIBGAS>
