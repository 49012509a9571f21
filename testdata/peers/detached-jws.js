// Signs or verifies detached JWS with npm jose.
// Usage: detached-jws.js sign|verify < {key, header, payload, jws}
const crypto = require('node:crypto');
const fs = require('node:fs');

/** @type {{key: string, header: {alg: string, b64?: boolean, crit: string[]}, payload: string, jws?: string, error?: string}} */
const job = JSON.parse(fs.readFileSync(0, 'utf8'));

async function main() {
  const jose = await import('jose');
  const bytes = Buffer.from(job.payload);
  const crit = Object.fromEntries(job.header.crit.map((name) => [name, true]));
  try {
    if (process.argv[2] === 'sign') {
      const made = await new jose.FlattenedSign(bytes).setProtectedHeader(job.header).sign(crypto.createPrivateKey(job.key), { crit });
      job.jws = `${made.protected}..${made.signature}`;
    } else {
      const [encoded, , signature] = String(job.jws).split('.');
      const payload = job.header.b64 === false ? bytes : bytes.toString('base64url');
      await jose.flattenedVerify({ protected: encoded, payload, signature }, crypto.createPublicKey(job.key), { crit, algorithms: [job.header.alg] });
    }
  } catch (error) {
    job.error = String(error);
  }
  process.stdout.write(JSON.stringify(job));
}
main();
