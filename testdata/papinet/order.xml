<?xml version="1.0" encoding="UTF-8"?>
<PurchaseOrder xmlns="http://www.papiNet.org/papiNet" PurchaseOrderType="StandardOrder" PurchaseOrderStatusType="Original">
  <PurchaseOrderHeader PurchaseOrderHeaderStatusType="New">
    <PurchaseOrderInformation>
      <PurchaseOrderNumber>PO-4711</PurchaseOrderNumber>
      <PurchaseOrderIssuedDate>
        <Date><Year>2026</Year><Month>03</Month><Day>12</Day></Date>
        <Time>09:15:00Z</Time>
      </PurchaseOrderIssuedDate>
    </PurchaseOrderInformation>
    <BuyerParty>
      <PartyIdentifier PartyIdentifierType="AssignedBySeller">ALDERBROOK</PartyIdentifier>
      <PartyIdentifier PartyIdentifierType="DunsNumber">000000017</PartyIdentifier>
      <NameAddress>
        <Name1>Alderbrook Druck Köln</Name1>
      </NameAddress>
    </BuyerParty>
    <SupplierParty>
      <PartyIdentifier PartyIdentifierType="AssignedByBuyer">MILL</PartyIdentifier>
      <NameAddress>
        <Name1>Björkvatten Paper Mill</Name1>
      </NameAddress>
    </SupplierParty>
    <SenderParty>
      <PartyIdentifier PartyIdentifierType="AssignedBySeller">ALDERBROOK</PartyIdentifier>
      <PartyIdentifier PartyIdentifierType="DunsNumber">000000017</PartyIdentifier>
      <NameAddress>
        <Name1>Alderbrook Druck Köln</Name1>
      </NameAddress>
    </SenderParty>
    <ReceiverParty>
      <PartyIdentifier PartyIdentifierType="AssignedByBuyer">MILL</PartyIdentifier>
      <NameAddress>
        <Name1>Björkvatten Paper Mill</Name1>
      </NameAddress>
    </ReceiverParty>
  </PurchaseOrderHeader>
  <PurchaseOrderLineItem PurchaseOrderLineItemStatusType="New">
    <PurchaseOrderLineItemNumber>1</PurchaseOrderLineItemNumber>
    <Product>
      <ProductIdentifier Agency="Supplier" ProductIdentifierType="PartNumber">NEWS-45</ProductIdentifier>
      <ProductDescription>Newsprint, 45 g/m²</ProductDescription>
    </Product>
    <Quantity QuantityType="NetWeight"><Value UOM="Kilogram">24000</Value></Quantity>
  </PurchaseOrderLineItem>
</PurchaseOrder>
