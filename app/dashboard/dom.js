// Building the page. Strings only ever become text nodes, so nothing that a user wrote is parsed as HTML.

export const byId = (id) => document.getElementById(id);

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** Leaves equal text alone, so that a poll neither drops a selection nor makes a screen reader repeat itself. */
export function setText(id, text) {
  if (byId(id).textContent !== text) byId(id).textContent = text;
}

export function onSubmit(form, act) {
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    act(event);
  });
}

export function onEach(selector, act) {
  for (const button of document.querySelectorAll(selector)) button.addEventListener("click", () => act(button));
}

const DOWNLOAD_GRACE_MS = 60_000;

export function save(blob, name) {
  const href = URL.createObjectURL(blob);
  element("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), DOWNLOAD_GRACE_MS);
}

// Controls, and the marks that hide in a line or turn it round. Joiners stay, as emoji and some scripts need them.
const UNSEEN = /[\p{Cc}\u061c\u200b\u200e\u200f\u2028-\u202e\u2066-\u2069\ufeff]/gu;

export const visible = (text) => text.replace(UNSEEN, (mark) => `\\u{${mark.codePointAt(0).toString(16)}}`);

export const shownAs = (text) => (text === "" ? "(empty)" : visible(text));

export const userText = (text) => element("bdi", { title: shownAs(text) }, shownAs(text));

export const facts = (pairs) =>
  pairs.flatMap(([name, value]) => [element("dt", {}, name), element("dd", {}, userText(String(value)))]);

export const answer = (label, figure, note) =>
  element("p", { className: "answer" }, label, element("strong", {}, figure), element("span", { className: "hint" }, note));

export const errorNotice = (error) => element("p", { className: "notice error" }, error.message);

/** Fills an element with the answer to the latest question only, however the replies overtake each other. */
export function answersIn(id) {
  let latest = 0;
  return async (ask) => {
    const turn = ++latest;
    const nodes = await ask().catch((error) => [errorNotice(error)]);
    const changed = nodes.map((node) => node.textContent).join("") !== byId(id).textContent;
    if (turn === latest && changed) byId(id).replaceChildren(...nodes);
  };
}
