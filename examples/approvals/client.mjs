// A whole client of the approval service. It links a device, asks for a payment with number
// matching, and verifies the callback.
//
// Register the client with --callback-origin http://127.0.0.1:3000, and run "node client.mjs CODE"
// with the code that the app shows. In the environment, SERVICE is the service's URL, PORT is 3000,
// and API_KEY, SIGN_KEY and PUBLIC_KEY are what "sealgate client add" printed.

import { constants, createHmac, createPublicKey, publicEncrypt, timingSafeEqual } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import { json } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";

const { SERVICE, PORT, API_KEY, SIGN_KEY, PUBLIC_KEY } = process.env;
const key = createPublicKey({ key: Buffer.from(PUBLIC_KEY, "base64"), format: "der", type: "spki" });

// The MAC covers the top-level texts and numbers, sorted by name.
function mac(message) {
  const names = Object.keys(message).filter((name) => name !== "signature" && typeof message[name] !== "object");
  const text = names.sort().map((name) => `${name}=${message[name]}`).join("&");
  return Buffer.from(createHmac("sha256", SIGN_KEY).update(text).digest("base64"));
}

function verified(message) {
  const [want, got] = [mac(message), Buffer.from(String(message.signature))];
  const fresh = Math.abs(Date.now() - message.epochTimeMs) < 5 * 60_000;
  if (!fresh || want.length !== got.length || !timingSafeEqual(want, got)) throw new Error("not verified");
  return message;
}

async function call(path, fields) {
  const body = { ...fields, epochTimeMs: Date.now() };
  body.signature = publicEncrypt({ key, padding: constants.RSA_PKCS1_PADDING }, mac(body)).toString("base64");
  const headers = { Authorization: `Bearer ${API_KEY}`, "Content-Type": "application/json" };
  const response = await fetch(`${SERVICE}/api/${path}`, { method: "POST", headers, body: JSON.stringify(body) });
  const answer = await response.json();
  if (!response.ok) throw new Error(answer.message);
  return verified(answer);
}

// A real receiver stores each event under its eventId before it answers.
const events = new Map();
const receiver = createServer(async (request, response) => {
  try {
    const event = verified(await json(request));
    events.set(event.requestId, event);
    response.writeHead(204).end();
  } catch {
    response.writeHead(401).end();
  }
});
await once(receiver.listen(PORT, "127.0.0.1"), "listening");
const url = `http://127.0.0.1:${receiver.address().port}/answers`;

const { maccountId } = (await call("maccount/create", { accsaId: process.argv[2], name: "Current account" })).result;
console.log("Confirm the link in the app.");
while ((await call("client/status", { maccountId })).state === "pending") await sleep(500);

const push = await call("mnotification/push", {
  maccountId,
  title: "Payment to Example Lettings",
  header: "Pay €1,250.00?",
  detailList: [{ key: "Reference", value: "Rent, March" }],
  actionList: [{ action: "Approve", url }, { action: "Decline", url }],
  numberMatching: "required",
});
console.log(`Type ${push.number} in the app.`);

// A request that expires or is dismissed has no callback, so ask for its status too.
const requestId = push.result.id;
let state = "pending";
while (!events.has(requestId) && ["pending", "answered"].includes(state)) {
  await sleep(500);
  ({ state } = await call("client/status", { requestId }));
}
const event = events.get(requestId);
console.log(event?.eventType === "push.answered" && event.action === "Approve" ? "Approved." : "Not approved.");

await call("maccount/unlink", { maccountId });
receiver.close();
