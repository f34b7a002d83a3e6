// What the page knows, and the polling that keeps it current. Views draw it and ask for changes.

import { addressOf, nameInAddress } from "./address.js";
import { read } from "./api.js";
import { readView } from "./queries.js";
import { isSigned } from "./signed.js";

const PAGE_SIZE = 100;
const SKETCH_POLL_MS = 2000;
const LIST_POLL_MS = 15_000;
const REST_PER_WORK = 10; // A slow answer is asked for less often, as each description costs a digest.

export const state = {
  listing: null, // {items, damaged, more}
  pages: 1,
  outage: null, // Why the service cannot be read at all.
  name: null,
  k: 15,
  signed: false, // Whether the user says that its counts may be negative.
  view: null, // What `readView` gives.
  trouble: null, // Why the chosen sketch cannot be read.
};

const listeners = [];
let listDue = 0;
let turn = 0;
let timer;

export const subscribe = (listener) => listeners.push(listener);

/** Show a sketch that was just made or, with no name, the first there is. */
export function select(name) {
  history.pushState(null, "", name ? addressOf(name) : "#");
  return refresh({ list: true });
}

/** Show a range or a group of the chosen sketch. */
export function narrow(selection) {
  history.pushState(null, "", addressOf(state.name, selection));
  return refresh();
}

export function ask(question) {
  Object.assign(state, question);
  return refresh({ list: "pages" in question });
}

export async function refresh({ list = false } = {}) {
  const mine = ++turn;
  const started = performance.now();
  clearTimeout(timer);
  if (list) listDue = 0;
  const found = await survey().catch((outage) => ({ outage }));
  if (mine !== turn) return;
  const rest = (performance.now() - started) * REST_PER_WORK;
  const listed = found.listing && found.listing !== state.listing;
  if (listed) listDue = performance.now() + Math.max(LIST_POLL_MS, rest);
  if (found.outage || found.trouble || !found.name) listDue = Math.min(listDue, performance.now() + rest);
  Object.assign(state, found);
  if (found.view) noteInListing(found.view);
  // Pinned, or a new sketch that sorts first would take the page, and the next file, from this one.
  if (found.name && !nameInAddress()) history.replaceState(null, "", addressOf(found.name));
  const wait = listed || found.outage ? SKETCH_POLL_MS : Math.max(SKETCH_POLL_MS, rest);
  timer = setTimeout(() => document.hidden || refresh(), wait);
  for (const listener of listeners) listener(state);
}

async function survey() {
  const listing = performance.now() >= listDue ? await readListing() : state.listing;
  const name = nameInAddress() || listing.items[0]?.name || listing.damaged[0] || null;
  const found = { listing, name, signed: isSigned(name), outage: null, view: null, trouble: null };
  try {
    return name ? { ...found, view: await readView(name, state.k, found.signed, state.view) } : found;
  } catch (trouble) {
    if (![404, 409, 422].includes(trouble.status)) throw trouble;
    return { ...found, trouble };
  }
}

async function readListing() {
  const items = [];
  let page = { next: "" };
  for (let count = 0; count < state.pages && page.next !== null; count++) {
    page = await read("v1/sketches", { limit: PAGE_SIZE, after: page.next });
    items.push(...page.items);
  }
  return { items, damaged: page.damaged, more: page.next !== null };
}

/** The chosen sketch is read more often than the list, so its entry is kept up to date from it. */
function noteInListing({ description }) {
  const index = sketches().findIndex(({ name }) => name === description.name);
  if (index >= 0) sketches()[index] = description;
  else if (!state.listing.more) listDue = 0;
}

export const sketches = () => state.listing?.items ?? [];

export function start() {
  addEventListener("hashchange", () => refresh());
  document.addEventListener("visibilitychange", () => document.hidden || refresh());
  refresh();
}
