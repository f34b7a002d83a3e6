// Names for new sketches, which must never mix with anyone's data.

import { Problem, read, sketchPath } from "./api.js";
import { forgetAttempts } from "./attempts.js";
import { rememberSigned } from "./signed.js";

export async function isTaken(name) {
  try {
    await read(sketchPath(name));
  } catch (problem) {
    if (problem.status === 404) return false;
    if (problem.status !== 409) throw problem; // A damaged sketch still has its name.
  }
  return true;
}

/** What the page remembers of a sketch must not pass to the next of its name. */
export function forget(name) {
  rememberSigned(name, false);
  forgetAttempts(name);
}

/** The service would take a write to a name in use for one to that sketch. */
export async function claim(name) {
  if (await isTaken(name)) throw new Problem(409, { detail: `There is already a sketch named ${name}. Choose another name.` });
  forget(name);
}

/** The first of stem, stem-2, stem-3… that is free, also with each of the suffixes. */
export async function freeName(stem, suffixes = []) {
  for (let number = 1; ; number++) {
    const name = number === 1 ? stem : `${stem}-${number}`;
    const names = [name, ...suffixes.map((suffix) => `${name}-${suffix}`)];
    if (!(await Promise.all(names.map(isTaken))).includes(true)) return name;
  }
}
