<?xml version="1.0" encoding="UTF-8"?>
<Document xmlns="urn:iso:std:iso:20022:tech:xsd:pain.001.001.03">
  <CstmrCdtTrfInitn>
    <GrpHdr>
      <MsgId>BATCH-1</MsgId>
      <CreDtTm>2026-12-18T10:00:00</CreDtTm>
      <NbOfTxs>1</NbOfTxs>
      <CtrlSum>123.50</CtrlSum>
      <InitgPty>
        <Nm>Example Payer</Nm>
      </InitgPty>
    </GrpHdr>
    <PmtInf>
      <PmtInfId>RUN-1</PmtInfId>
      <PmtMtd>TRF</PmtMtd>
      <ReqdExctnDt>2026-12-21</ReqdExctnDt>
      <Dbtr>
        <Nm>Example Payer</Nm>
      </Dbtr>
      <DbtrAcct>
        <Id>
          <IBAN>DE00000000000000000001</IBAN>
        </Id>
      </DbtrAcct>
      <DbtrAgt>
        <FinInstnId>
          <BIC>TESTDEFFXXX</BIC>
        </FinInstnId>
      </DbtrAgt>
      <CdtTrfTxInf>
        <PmtId>
          <EndToEndId>E2E-00000001</EndToEndId>
        </PmtId>
        <Amt>
          <InstdAmt Ccy="EUR">123.50</InstdAmt>
        </Amt>
        <Cdtr>
          <Nm>Bäckerei &amp; Café 1</Nm>
        </Cdtr>
        <CdtrAcct>
          <Id>
            <IBAN>DE00000000000000000001</IBAN>
          </Id>
        </CdtrAcct>
        <RmtInf>
          <Ustrd>Invoice 1</Ustrd>
        </RmtInf>
      </CdtTrfTxInf>
    </PmtInf>
  </CstmrCdtTrfInitn>
</Document>
