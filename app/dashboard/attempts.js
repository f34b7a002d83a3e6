// Writes whose reply never came. Each keeps its idempotency key until the tab is closed, so that it counts once
// however the user comes to repeat it.

import { Problem, newIdempotencyKey, sketchPath, write } from "./api.js";
import { keep, load } from "./storage.js";

const MADE_OTHERWISE =
  "The earlier try, which got no reply, did go in, and this one differs from it. Confirm again only if you want both.";

let attempts = load("sessionStorage", "attempts", []); // {name, what, key}

const setAttempts = (kept) => keep("sessionStorage", "attempts", (attempts = kept));

const find = (name, what) => attempts.find((it) => it.name === name && it.what === JSON.stringify(what));

export const isUnanswered = (name, what) => Boolean(find(name, what));

/** For a name that begins anew. The service would take an old key for a repeat, even after a delete. */
export const forgetAttempts = (name) => setAttempts(attempts.filter((it) => it.name !== name));

/** Posts to a route of a sketch. `what` tells one write from another, as the user would. */
export async function postOnce(name, route, what, request) {
  const earlier = find(name, what);
  const attempt = earlier ?? { name, what: JSON.stringify(what), key: newIdempotencyKey() };
  const settle = () => setAttempts(attempts.filter((it) => it !== attempt));
  if (!earlier) setAttempts([...attempts, attempt]);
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
