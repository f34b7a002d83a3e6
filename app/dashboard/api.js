// Calls to the service. Addresses are relative, so the page works under a proxy's prefix.

import { visible } from "./dom.js";
import { parseExactly } from "./numbers.js";

const TOKEN = `stablesketch-token:${location.pathname}`; // Another prefix of this host may be another service.
const QUERY_TIMEOUT_MS = 60_000;

/** A refusal, with its problem document. The status is 0 if no reply came. */
export class Problem extends Error {
  constructor(status, document) {
    super(visible(document.detail).replace(/^[a-z](?=[a-z]* )/, (letter) => letter.toUpperCase()));
    Object.assign(this, { status, document });
  }

  /** A write may have been applied all the same, as when a proxy gives up waiting. */
  get isInDoubt() {
    return [0, 500, 502, 504].includes(this.status);
  }

  /** The same request may succeed later. */
  get mayPass() {
    return this.isInDoubt || [408, 503].includes(this.status);
  }
}

// A browser may be set to refuse storage. The token then lasts until the page is left.
let token = "";
try {
  token = sessionStorage.getItem(TOKEN) ?? "";
} catch {}

export const currentToken = () => token;

export function setToken(text) {
  token = text;
  try {
    sessionStorage.setItem(TOKEN, text);
  } catch {}
}

export const sketchPath = (name, rest = "") => `v1/sketches/${encodeURIComponent(name)}${rest}`;

/** Not `crypto.randomUUID`, which plain HTTP has only on localhost. */
export const newIdempotencyKey = () => crypto.getRandomValues(new Uint32Array(4)).join("-");

async function send(path, query, { headers, ...options }, decode) {
  const search = String(new URLSearchParams(query));
  let reply, body;
  try {
    const authorization = token ? { Authorization: `Bearer ${token}` } : {};
    reply = await fetch(search ? `${path}?${search}` : path, {
      ...options,
      headers: { ...headers, ...authorization },
      cache: "no-cache", // The browser sends the ETag that it has, and a poll then gets a 304.
    });
    if (reply.ok) return await decode(reply);
    body = await reply.text();
  } catch {
    throw new Problem(0, { detail: "The service did not answer." });
  }
  const explained = reply.headers.get("Content-Type")?.startsWith("application/problem+json");
  throw new Problem(reply.status, explained ? parseExactly(body) : { detail: `The reply was HTTP ${reply.status}.` });
}

const asDocument = async (reply) => parseExactly((await reply.text()) || "null");

async function asReceipt(reply) {
  const document = await asDocument(reply);
  return reply.headers.has("Idempotent-Replayed") ? { ...document, isRepeat: true } : document;
}

export const read = (path, query) => send(path, query, { signal: AbortSignal.timeout(QUERY_TIMEOUT_MS) }, asDocument);

export const readBytes = (path) => send(path, {}, {}, (reply) => reply.blob());

export function write(method, path, { json, body, query, headers, signal, key = newIdempotencyKey() } = {}) {
  const content = json ? { "Content-Type": "application/json" } : headers;
  const options = { method, body: json ? JSON.stringify(json) : body, headers: { ...content, "Idempotency-Key": key } };
  return send(path, query, { ...options, signal }, asReceipt);
}
