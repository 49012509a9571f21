// What the gateway answers. Times are RFC 3339, and it has escaped what is not printable in each text.

/**
 * @template T
 * @typedef {{ items: T[], total: number, found: number }} Page
 */
/**
 * @typedef {{ host: string, started: string, now: string }} Status
 * @typedef {{ accepted?: number, refused?: number, failed?: number }} Counts
 * @typedef {{ listener: string, match: string, scheme: string, report_only: boolean, minutes: Counts[], hour: Counts }} Route
 * @typedef {Page<Route> & { from: string, hour: Counts }} Routes
 * @typedef {{
 *   role: string, file: string, type: string, fingerprint: string, subject: string,
 *   expires?: string, expiring: boolean, last_use?: string,
 * }} Key
 * @typedef {{ name: string, keys: Key[] }} Partner
 * @typedef {Page<Partner> & { expiring: number }} Partners
 * @typedef {Page<Key> & { expiring: number }} OwnKeys
 * @typedef {{
 *   id: string, time: string, listener: string, match: string, outcome: "refused" | "reported" | "failed",
 *   method: string, path: string, client: string, claimed_signer: string,
 *   status: number, reason: string, detail: string, error: string, url: string,
 * }} Refusal
 * @typedef {Page<Refusal> & { reasons: Record<string, number> }} Refusals
 * @typedef {{
 *   unexplained?: string, refused: string, causes: string[], what: string, fix: string, hints: string[], notes: string[],
 *   checks: { name: string, passed: boolean }[], inputs: { title: string, lines: string[] }[],
 * }} Explanation
 * @typedef {{ time: string, request_id: string, message_id: string, request: string, entry?: string }} Unknown
 * @typedef {{
 *   id: string, time: string, kind: string, method: string, path: string, status?: number, signers: string[],
 *   request_id: string, replay?: boolean, failure?: string, pruned?: boolean,
 *   delivery?: string, upstream_status?: number, note?: string, hits?: { name: string, value: string }[],
 * }} Entry
 * @typedef {{ items: Entry[], more: boolean }} Entries
 */

/** The gateway answered, with an error. */
export class Problem extends Error {
  /**
   * @param {number} status
   * @param {string} text
   */
  constructor(status, text) {
    super(text);
    /** The configuration has no use for what was asked. */
    this.notSetUp = status === 501;
  }
}

/** The gateway gives up after 30 seconds, so one that takes longer is gone. */
const timeout = 40_000;

/**
 * @param {string} url
 * @param {AbortSignal} [signal]
 */
export async function request(url, signal) {
  const late = AbortSignal.timeout(timeout);
  const response = await fetch(url, { signal: signal ? AbortSignal.any([signal, late]) : late });
  if (!response.ok) throw new Problem(response.status, (await response.text()).trim());
  return response;
}

/**
 * @template T
 * @param {string} path
 * @param {Record<string, string>} query
 * @param {AbortSignal} [signal]
 * @returns {Promise<T>}
 */
export async function get(path, query = {}, signal) {
  return (await request(`/api/${path}?${new URLSearchParams(query)}`, signal)).json();
}

/** Returns a function that gives a new signal, and aborts the one before. */
export function latest() {
  let controller = new AbortController();
  return () => {
    controller.abort();
    controller = new AbortController();
    return controller.signal;
  };
}

/** @param {unknown} error */
export function describe(error) {
  if (!(error instanceof Problem)) return "The gateway does not answer.";
  return error.message.charAt(0).toUpperCase() + error.message.slice(1).replace(/\.?$/, ".");
}
