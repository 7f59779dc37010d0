<?xml version="1.0" encoding="UTF-8"?>
<Invoice InvoiceType="Invoice">
  <InvoiceHeader>
    <InvoiceNumber>INV-5120</InvoiceNumber>
    <InvoiceDate>
      <Date><Year>2026</Year><Month>03</Month><Day>27</Day></Date>
    </InvoiceDate>
    <SupplierParty>
      <PartyIdentifier PartyIdentifierType="AssignedByBuyer">MILL</PartyIdentifier>
      <NameAddress>
        <Name1>Björkvatten Paper Mill</Name1>
      </NameAddress>
    </SupplierParty>
    <BuyerParty>
      <PartyIdentifier PartyIdentifierType="AssignedBySeller">ALDERBROOK</PartyIdentifier>
      <PartyIdentifier PartyIdentifierType="DunsNumber">000000017</PartyIdentifier>
      <NameAddress>
        <Name1>Alderbrook Druck Köln</Name1>
      </NameAddress>
    </BuyerParty>
  </InvoiceHeader>
  <InvoiceLineItem>
    <InvoiceLineNumber>1</InvoiceLineNumber>
    <PurchaseOrderInformation>
      <PurchaseOrderNumber>PO-4711</PurchaseOrderNumber>
    </PurchaseOrderInformation>
    <Product>
      <ProductIdentifier Agency="Supplier" ProductIdentifierType="PartNumber">NEWS-45</ProductIdentifier>
      <ProductDescription>Newsprint, 45 g/m²</ProductDescription>
    </Product>
    <Quantity QuantityType="NetWeight"><Value UOM="Kilogram">24000</Value></Quantity>
    <LineBaseAmount><CurrencyValue CurrencyType="EUR">13200.00</CurrencyValue></LineBaseAmount>
  </InvoiceLineItem>
</Invoice>
