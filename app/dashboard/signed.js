// For which sketches the user has said that counts may be negative. A sketch cannot always tell, so this outlasts a visit.

import { keep, load } from "./storage.js";

let names = [];

/** Another tab may have changed them. */
const latest = () => (names = load("localStorage", "signed", names));

export const isSigned = (name) => latest().includes(name);

export function rememberSigned(name, signed) {
  names = [...latest().filter((other) => other !== name), ...(signed ? [name] : [])];
  keep("localStorage", "signed", names);
}

/** Ticks the box before a write that `needs` it, as the write may be made though its reply is lost. */
export async function signedFor(name, needs, write) {
  if (!needs || isSigned(name)) return write();
  rememberSigned(name, true);
  try {
    const reply = await write();
    if (reply.accepted === "0") rememberSigned(name, false);
    return reply;
  } catch (problem) {
    if (!problem.isInDoubt) rememberSigned(name, false);
    throw problem;
  }
}
