// Names for new sketches, which must never mix with anyone's data.

import { Problem, read, sketchPath } from "./api.js";

async function isTaken(name) {
  try {
    await read(sketchPath(name));
  } catch (problem) {
    if (problem.status === 404) return false;
    if (problem.status !== 409) throw problem; // A damaged sketch still has its name.
  }
  return true;
}

/** The service would take a write to a name in use for one to that sketch. */
export async function requireFree(name) {
  if (await isTaken(name)) throw new Problem(409, { detail: `There is already a sketch named ${name}. Choose another name.` });
}

/** The first of stem, stem-2, stem-3… that is free, also with each of the suffixes. */
export async function freeName(stem, suffixes = []) {
  for (let number = 1; ; number++) {
    const name = number === 1 ? stem : `${stem}-${number}`;
    const names = [name, ...suffixes.map((suffix) => `${name}-${suffix}`)];
    if (!(await Promise.all(names.map(isTaken))).includes(true)) return name;
  }
}
