package ms

// AttributeType names an attribute. It is an [OID].
type AttributeType OID

// General attributes (X.413 clause 11).
const (
	AttrChildSequenceNumbers        AttributeType = "2.6.4.3.0"
	AttrContent                     AttributeType = "2.6.4.3.1"
	AttrContentCorrelator           AttributeType = "2.6.4.3.3"
	AttrContentIdentifier           AttributeType = "2.6.4.3.4"
	AttrContentLength               AttributeType = "2.6.4.3.6"
	AttrContentReturned             AttributeType = "2.6.4.3.7"
	AttrContentType                 AttributeType = "2.6.4.3.8"
	AttrCreationTime                AttributeType = "2.6.4.3.11"
	AttrDeliveredEITs               AttributeType = "2.6.4.3.12"
	AttrDeliveryFlags               AttributeType = "2.6.4.3.13"
	AttrRetrievalStatus             AttributeType = "2.6.4.3.15"
	AttrEntryType                   AttributeType = "2.6.4.3.16"
	AttrIntendedRecipientName       AttributeType = "2.6.4.3.17"
	AttrMessageDeliveryEnvelope     AttributeType = "2.6.4.3.18"
	AttrMessageIdentifier           AttributeType = "2.6.4.3.19"
	AttrMessageDeliveryTime         AttributeType = "2.6.4.3.20"
	AttrMessageSubmissionTime       AttributeType = "2.6.4.3.23"
	AttrOriginalEITs                AttributeType = "2.6.4.3.25"
	AttrOriginatorName              AttributeType = "2.6.4.3.27"
	AttrOtherRecipientNames         AttributeType = "2.6.4.3.28"
	AttrParentSequenceNumber        AttributeType = "2.6.4.3.29"
	AttrPerRecipientReportFields    AttributeType = "2.6.4.3.30"
	AttrPriority                    AttributeType = "2.6.4.3.31"
	AttrReportDeliveryEnvelope      AttributeType = "2.6.4.3.34"
	AttrSequenceNumber              AttributeType = "2.6.4.3.39"
	AttrSubjectSubmissionIdentifier AttributeType = "2.6.4.3.40"
	AttrThisRecipientName           AttributeType = "2.6.4.3.41"
)

// General attributes of 1994.
const (
	AttrCorrelatedReportList AttributeType = "2.6.4.3.42"
	AttrReportSummary        AttributeType = "2.6.4.3.43"
	AttrMSOriginated         AttributeType = "2.6.4.3.60"
	AttrRecipientNames       AttributeType = "2.6.4.3.71"
	AttrReportSubjectEntry   AttributeType = "2.6.4.3.76"
)

// EDI attributes that sum up an entry or come from an EDIM's heading (X.435 §18.8.1 to §18.8.3.2).
const (
	EDIEntryType                     AttributeType = "2.6.7.5.0"
	EDISynopsis                      AttributeType = "2.6.7.5.1"
	EDINotificationIndicator         AttributeType = "2.6.7.5.2"
	EDIHeading                       AttributeType = "2.6.7.6.0"
	EDIThisEDIM                      AttributeType = "2.6.7.6.1"
	EDIOriginator                    AttributeType = "2.6.7.6.2"
	EDINReceiver                     AttributeType = "2.6.7.6.4"
	EDIResponsibilityForwarded       AttributeType = "2.6.7.6.5"
	EDIBodyPartType                  AttributeType = "2.6.7.6.6"
	EDIIncompleteCopy                AttributeType = "2.6.7.6.7"
	EDIExpiryTime                    AttributeType = "2.6.7.6.8"
	EDIRelatedMessages               AttributeType = "2.6.7.6.9"
	EDIObsoletedEDIMs                AttributeType = "2.6.7.6.10"
	EDIApplicationSecurityElement    AttributeType = "2.6.7.6.11"
	EDIApplicationSecurityExtensions AttributeType = "2.6.7.6.12"
	EDICrossReferences               AttributeType = "2.6.7.6.13"
	EDIMessageType                   AttributeType = "2.6.7.6.14"
	EDIServiceStringAdvice           AttributeType = "2.6.7.6.15"
	EDISyntaxIdentifier              AttributeType = "2.6.7.6.16"
	EDIInterchangeSender             AttributeType = "2.6.7.6.17"
	EDIPreparationTime               AttributeType = "2.6.7.6.18"
	EDIApplicationReference          AttributeType = "2.6.7.6.19"
	EDIHeadingExtensions             AttributeType = "2.6.7.6.20"
)

// EDI attributes "for this recipient" (X.435 §18.8.3.3).
const (
	EDIThisRecipient                AttributeType = "2.6.7.7.0"
	EDIActionRequest                AttributeType = "2.6.7.7.1"
	EDINotificationRequests         AttributeType = "2.6.7.7.2"
	EDIResponsibilityPassingAllowed AttributeType = "2.6.7.7.3"
	EDIInterchangeRecipient         AttributeType = "2.6.7.7.4"
	EDIRecipientReference           AttributeType = "2.6.7.7.5"
	EDIControlReference             AttributeType = "2.6.7.7.6"
	EDIProcessingPriority           AttributeType = "2.6.7.7.7"
	EDIAcknowledgementRequest       AttributeType = "2.6.7.7.8"
	EDICommunicationsAgreement      AttributeType = "2.6.7.7.9"
	EDITestIndicator                AttributeType = "2.6.7.7.10"
	EDINotificationSecurity         AttributeType = "2.6.7.7.11"
	EDIReceptionSecurity            AttributeType = "2.6.7.7.12"
	EDIRecipientExtensions          AttributeType = "2.6.7.7.13"
	EDIAuthorization                AttributeType = "2.6.7.7.14"
)

// EDI attributes of an EDIM's body (X.435 §18.8.4).
const (
	EDIBody                  AttributeType = "2.6.7.8.0"
	EDIInterchangeLength     AttributeType = "2.6.7.8.1"
	EDIBodyPart              AttributeType = "2.6.7.8.2"
	EDIMBodyPart             AttributeType = "2.6.7.8.3"
	EDIMessageParameters     AttributeType = "2.6.7.8.4"
	EDIMessageData           AttributeType = "2.6.7.8.5"
	EDIExtendedBodyPartTypes AttributeType = "2.6.7.8.6"
)

// EDI attributes of a notification (X.435 §18.8.5).
const (
	EDINSubject          AttributeType = "2.6.7.9.0"
	EDINOriginator       AttributeType = "2.6.7.9.1"
	EDINFirstRecipient   AttributeType = "2.6.7.9.2"
	EDINTime             AttributeType = "2.6.7.9.3"
	EDINSecurityElements AttributeType = "2.6.7.9.4"
	EDINExtensions       AttributeType = "2.6.7.9.5"
	EDINInitiator        AttributeType = "2.6.7.9.6"
	PNSupplementary      AttributeType = "2.6.7.9.7"
	PNExtensions         AttributeType = "2.6.7.9.8"
	NNReason             AttributeType = "2.6.7.9.9"
	NNSupplementary      AttributeType = "2.6.7.9.10"
	NNExtensions         AttributeType = "2.6.7.9.11"
	FNForwardedTo        AttributeType = "2.6.7.9.12"
	FNReason             AttributeType = "2.6.7.9.13"
	FNSupplementary      AttributeType = "2.6.7.9.14"
	FNExtensions         AttributeType = "2.6.7.9.15"
)

// EDI attributes that correlate entries (X.435 §18.8.6).
const (
	ACCorrelatedDeliveredEDINs AttributeType = "2.6.7.17.0"
	ACDeliveredEDINSummary     AttributeType = "2.6.7.17.1"
	ACEDIMRecipients           AttributeType = "2.6.7.17.2"
	ACForwardedEDIMs           AttributeType = "2.6.7.17.3"
	ACForwardingEDIMs          AttributeType = "2.6.7.17.4"
	ACObsoletedEDIMs           AttributeType = "2.6.7.17.5"
	ACObsoletingEDIMs          AttributeType = "2.6.7.17.6"
	ACRelatedEDIMs             AttributeType = "2.6.7.17.7"
	ACRelatingEDIMs            AttributeType = "2.6.7.17.8"
	ACSubjectEDIM              AttributeType = "2.6.7.17.9"
	ACSubmittedEDINStatus      AttributeType = "2.6.7.17.10"
	ACSubmittedEDINs           AttributeType = "2.6.7.17.11"
)
