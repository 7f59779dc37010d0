<?xml version="1.0" encoding="UTF-8"?>
<BusinessAcknowledgement xmlns="http://www.papiNet.org/papiNet">
  <BusinessAcknowledgementIssueDate>
    <Date><Year>2026</Year><Month>03</Month><Day>12</Day></Date>
    <Time>09:20:00Z</Time>
  </BusinessAcknowledgementIssueDate>
  <SenderParty>
    <PartyIdentifier PartyIdentifierType="AssignedByBuyer">MILL</PartyIdentifier>
    <NameAddress>
      <Name1>Björkvatten Paper Mill</Name1>
    </NameAddress>
  </SenderParty>
  <ReceiverParty>
    <PartyIdentifier PartyIdentifierType="AssignedBySeller">ALDERBROOK</PartyIdentifier>
    <PartyIdentifier PartyIdentifierType="DunsNumber">000000017</PartyIdentifier>
    <NameAddress>
      <Name1>Alderbrook Druck Köln</Name1>
    </NameAddress>
  </ReceiverParty>
  <Document DocumentName="PurchaseOrder">
    <DocumentNumber>PO-4711</DocumentNumber>
  </Document>
  <Status>Success</Status>
</BusinessAcknowledgement>
