// The Mojaloop SDK as a peer of the benchmark, run in its folder of keys.
//   mojaloop.js sign|validate   for each count on standard input, do that many and print a line
//   mojaloop.js gateway URL     validate requests and forward them to URL
const fs = require('node:fs');
const http = require('node:http');
const readline = require('node:readline');
const sdk = require('../testdata/peers/mojaloop-sdk');

/** @param {string} name */
const read = (name) => fs.readFileSync(name, 'utf8');
const validator = sdk.validator({ payer: read('keys/payer.pem') });

/** @param {URL} upstream */
function gateway(upstream) {
  const agent = new http.Agent({ keepAlive: true });
  const server = http.createServer((request, response) => {
    /** @type {Buffer[]} */
    const chunks = [];
    request.on('data', (chunk) => chunks.push(chunk));
    request.on('end', () => {
      const body = Buffer.concat(chunks);
      const { method, url: path, headers } = request;
      validator.validate({ headers, body: JSON.parse(body.toString()) });
      http.request({ agent, host: upstream.hostname, port: upstream.port, method, path, headers }, (answer) => {
        answer.pipe(response.writeHead(answer.statusCode, answer.headers));
      }).end(body);
    });
  });
  server.listen(0, '127.0.0.1', () => console.log(`127.0.0.1:${server.address().port}`));
}

/** @param {string} verb */
function work(verb) {
  const headers = JSON.parse(read('headers.json'));
  const body = read('body.json');
  const signer = sdk.signer(read('payer.key'));
  // The SDK validates a parsed body. Parsing is left out, since a service needs it anyway.
  const parsed = JSON.parse(body);
  const operation = verb === 'sign'
    ? () => signer.sign({ method: 'POST', uri: '/transfers', headers, body })
    : () => validator.validate({ headers, body: parsed });
  readline.createInterface({ input: process.stdin }).on('line', (count) => {
    for (let i = 0; i < Number(count); i++) operation();
    console.log();
  });
}

if (process.argv[2] === 'gateway') gateway(new URL(process.argv[3]));
else work(process.argv[2]);
