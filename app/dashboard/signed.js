// For which sketches the user has said that counts may be negative. A sketch cannot always tell, so this outlasts a visit.

const STORED = `stablesketch-signed:${location.pathname}`;

// A browser may be set to refuse storage. The choice then lasts until the page is left.
let names = [];

function load() {
  try {
    names = JSON.parse(localStorage.getItem(STORED)) ?? names;
  } catch {}
  return names;
}

export const isSigned = (name) => load().includes(name);

export function rememberSigned(name, signed) {
  names = [...load().filter((other) => other !== name), ...(signed ? [name] : [])];
  try {
    localStorage.setItem(STORED, JSON.stringify(names));
  } catch {}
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
