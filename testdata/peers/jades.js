// Signs and verifies the signatures of a JAdES_JS envelope with npm jose.
// Standard input is a JSON list of jobs; standard output has one result for each.
'use strict'
const { X509Certificate, createPrivateKey } = require('node:crypto')
const { readFileSync } = require('node:fs')

/** @typedef {{protected: string, signature: string, header?: {etsiU: string[]}}} Jws */

/**
 * Verifies a signature and its counter signatures, and returns how many there were.
 * @param {typeof import('jose')} jose
 * @param {Jws} jws
 * @param {string} payload in base64url
 * @returns {Promise<number>}
 */
async function verify (jose, jws, payload) {
  const leaf = new X509Certificate(Buffer.from(jose.decodeProtectedHeader(jws).x5c[0], 'base64'))
  await jose.flattenedVerify({ ...jws, payload }, leaf.publicKey)
  let count = 1
  for (const component of jws.header?.etsiU ?? []) {
    const { cSig } = JSON.parse(Buffer.from(component, 'base64url').toString())
    if (cSig) count += await verify(jose, cSig, jws.signature)
  }
  return count
}

/**
 * @param {typeof import('jose')} jose
 * @param {{payload: string, envelope?: string, key?: string, header?: import('jose').JWSHeaderParameters}} job
 * @returns {Promise<string>}
 */
async function run (jose, job) {
  const payload = Buffer.from(job.payload)
  if (job.key) {
    const jws = await new jose.FlattenedSign(payload).setProtectedHeader(job.header).sign(createPrivateKey(job.key))
    return `{"payload":${job.payload},"signatures":[${JSON.stringify({ ...jws, payload: undefined })}]}`
  }
  let count = 0
  for (const jws of JSON.parse(job.envelope).signatures) count += await verify(jose, jws, payload.toString('base64url'))
  return `${count} valid`
}

import('jose').then(async (jose) => {
  const results = []
  for (const job of JSON.parse(readFileSync(0, 'utf8'))) results.push(await run(jose, job).catch((error) => error.code ?? error.message))
  process.stdout.write(JSON.stringify(results))
})
