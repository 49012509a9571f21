// Signs or verifies messages with npm http-message-signatures.
// Usage: http-message-signatures.js sign|verify < [{alg, key, fields, message, request}]
const fs = require('node:fs');
const { httpbis, createSigner, createVerifier } = require('http-message-signatures');

/** @typedef {{method?: string, url?: string, status?: number, headers: Record<string, string[]>}} Message */
/** @type {{alg: string, key: string, fields: string[], message: Message, request?: Message, valid?: boolean}[]} */
const jobs = JSON.parse(fs.readFileSync(0, 'utf8'));

async function main() {
  for (const job of jobs) {
    if (process.argv[2] === 'sign') {
      const config = { key: createSigner(job.key, job.alg, 'shop'), fields: job.fields };
      const signed = await httpbis.signMessage(config, job.message, job.request);
      job.message.headers = Object.fromEntries(Object.entries(signed.headers).map(([name, value]) => [name, [value].flat()]));
    } else {
      const keyLookup = async () => ({ id: 'shop', algs: [job.alg], verify: createVerifier(job.key, job.alg) });
      job.valid = (await httpbis.verifyMessage({ keyLookup, all: true }, job.message, job.request)) === true;
    }
  }
  process.stdout.write(JSON.stringify(jobs));
}
main();
