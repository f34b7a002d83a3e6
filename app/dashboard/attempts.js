// Writes whose reply never came. Each keeps its idempotency key until the tab is closed, so that it counts once
// however the user comes to repeat it.

import { Problem, newIdempotencyKey, sketchPath, write } from "./api.js";

const STORED = `stablesketch-attempts:${location.pathname}`;
const MADE_OTHERWISE =
  "The earlier try, which got no reply, did go in, and this one differs from it. Confirm again only if you want both.";

// A browser may be set to refuse storage. They then last until the page is left.
let attempts = []; // {name, what, key}
try {
  attempts = JSON.parse(sessionStorage.getItem(STORED)) ?? [];
} catch {}

function keep(kept) {
  attempts = kept;
  try {
    sessionStorage.setItem(STORED, JSON.stringify(attempts));
  } catch {}
}

const find = (name, what) => attempts.find((it) => it.name === name && it.what === JSON.stringify(what));

export const isUnanswered = (name, what) => Boolean(find(name, what));

/** For a name that begins anew. The service would take an old key for a repeat, even after a delete. */
export const forgetAttempts = (name) => keep(attempts.filter((it) => it.name !== name));

/** Posts to a route of a sketch. `what` tells one write from another, as the user would. */
export async function postOnce(name, route, what, request) {
  const earlier = find(name, what);
  const attempt = earlier ?? { name, what: JSON.stringify(what), key: newIdempotencyKey() };
  const settle = () => keep(attempts.filter((it) => it !== attempt));
  if (!earlier) keep([...attempts, attempt]);
  try {
    const reply = await write("POST", sketchPath(name, route), { ...request, key: attempt.key });
    settle();
    return reply;
  } catch (problem) {
    const differs = problem.status === 422 && problem.message.startsWith("This Idempotency-Key");
    // Any other refusal of a repeat says nothing of the try before.
    if (differs || !(earlier || problem.isInDoubt)) settle();
    throw differs ? new Problem(422, { detail: MADE_OTHERWISE }) : problem;
  }
}
