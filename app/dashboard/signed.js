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
