<?xml version="1.0" encoding="UTF-8"?>
<!DOCTYPE Envelope SYSTEM "EnvelopeV1R10.dtd">
<Envelope>
  <TransmissionInformation>
    <TransmissionCharacteristics TransmissionProtocol="HTTPS" TransmissionMode="ExactlyOnce">
      <TransferID>transfer-0815@alderbrook.example</TransferID>
      <SenderURI>mailto:edi@alderbrook.example</SenderURI>
      <ReceiverURI>https://mill.example/papinet</ReceiverURI>
      <TransmissionTimeStamp>2026-03-12T09:16:00</TransmissionTimeStamp>
    </TransmissionCharacteristics>
    <TransmissionOrganisationIdentifiers>
      <SenderOrganisation>ALDERBROOK</SenderOrganisation>
      <SenderOrganisationUnit>Purchasing</SenderOrganisationUnit>
      <ReceiverOrganisation>MILL</ReceiverOrganisation>
      <ReceiverOrganisationUnit>Sales</ReceiverOrganisationUnit>
    </TransmissionOrganisationIdentifiers>
    <TransmissionSecurityCharacteristics HashAlgorithm="SHA1" SignatureAlgorithm="RSA" CryptoAlgorithm="None">
      <KeyLength>2048</KeyLength>
    </TransmissionSecurityCharacteristics>
    <CommunicationSoftware>
      <ConverterVendorName>Larchfield Software</ConverterVendorName>
      <ConverterProductName>Larchfield Convert</ConverterProductName>
      <ConverterVersion>3.1</ConverterVersion>
      <MessengerVendorName>Rowanmoor Systems</MessengerVendorName>
      <MessengerProductName>Rowanmoor Courier</MessengerProductName>
      <MessengerVersion>1.4</MessengerVersion>
    </CommunicationSoftware>
  </TransmissionInformation>
  <Payload>
    <MessageMetaData>
      <DocumentInfo MessageName="PurchaseOrder" TestFlag="Test" Type="StandardOrder">
        <LogInfo>Frühjahr, run 17</LogInfo>
        <DTDVersionNumber>V1R10</DTDVersionNumber>
        <ApplicationSoftware>
          <ERPVendorName>Hazelgate</ERPVendorName>
          <ERPProductName>Hazelgate Print</ERPProductName>
          <ERPVersion>7</ERPVersion>
        </ApplicationSoftware>
        <DTDSets>Publication</DTDSets>
        <Compression>None</Compression>
      </DocumentInfo>
    </MessageMetaData>
    <Message>
      <PurchaseOrder PurchaseOrderType="StandardOrder">
        <PurchaseOrderHeader>
          <PurchaseOrderNumber>PO-4712</PurchaseOrderNumber>
          <PurchaseOrderIssuedDate>
            <Date><Year>2026</Year><Month>03</Month><Day>12</Day></Date>
          </PurchaseOrderIssuedDate>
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
        </PurchaseOrderHeader>
      </PurchaseOrder>
    </Message>
    <AttachmentDescription>No attachment</AttachmentDescription>
  </Payload>
</Envelope>
