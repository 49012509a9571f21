// Signs each request on standard input with the AWS SDK's version 2 signer.
'use strict';
process.env.AWS_SDK_JS_SUPPRESS_MAINTENANCE_MODE_MESSAGE = '1';
const AWS = require('aws-sdk/global');

/** @type {{method: string, host: string, path: string, params: Object<string, string>, secret: string}[]} */
const requests = JSON.parse(require('node:fs').readFileSync(0, 'utf8'));

process.stdout.write(JSON.stringify(requests.map(({ method, host, path, params, secret }) => {
  const signer = new AWS.Signers.V2({ method, endpoint: { host }, pathname: () => path, params });
  return { stringToSign: signer.stringToSign(), signature: signer.signature({ secretAccessKey: secret }) };
})));
