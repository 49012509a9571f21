// Signs or validates requests with the Mojaloop SDK.
// Usage: mojaloop.js sign|validate < {"key": PEM, "requests": [{method, uri, headers, body}]}
const fs = require('node:fs');
const sdk = require('./mojaloop-sdk');

/** @typedef {{method: string, uri: string, headers: Record<string, string>, body: string, error?: string}} Request */
/** @type {{key: string, requests: Request[]}} */
const { key, requests } = JSON.parse(fs.readFileSync(0, 'utf8'));

for (const request of requests) {
  try {
    if (process.argv[2] === 'sign') {
      const options = { ...request, body: JSON.parse(request.body) };
      sdk.signer(key).sign(options);
      request.body = typeof options.body === 'string' ? options.body : JSON.stringify(options.body);
    } else {
      sdk.validator({ [request.headers['fspiop-source']]: key }).validate({ headers: request.headers, body: JSON.parse(request.body) });
    }
  } catch (error) {
    request.error = String(error);
  }
}
process.stdout.write(JSON.stringify(requests), () => process.exit(0));
