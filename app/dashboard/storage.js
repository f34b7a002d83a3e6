// What the page keeps in the browser's "localStorage" or "sessionStorage". A browser may be set to refuse both,
// so each caller also holds its value itself, which then lasts until the page is left.

const keyOf = (name) => `stablesketch-${name}:${location.pathname}`;

export function load(storage, name, otherwise) {
  try {
    return JSON.parse(window[storage].getItem(keyOf(name))) ?? otherwise;
  } catch {
    return otherwise;
  }
}

export function keep(storage, name, value) {
  try {
    window[storage].setItem(keyOf(name), JSON.stringify(value));
  } catch {}
}
