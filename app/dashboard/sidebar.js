// The list of sketches, and their memory.

import { addressOf } from "./address.js";
import { byId, element, setText } from "./dom.js";
import { counted, size } from "./numbers.js";
import { ask, sketches, state, subscribe } from "./store.js";

const KIND_BADGES = { cc: "sums", max: "peaks" };

let drawn;
let revealed;

function entry({ name, badge, note }) {
  const link = element(
    "a",
    { href: addressOf(name), title: name },
    element("strong", {}, name),
    element("span", { className: `badge ${badge}` }, badge),
    element("span", { className: "hint" }, note),
  );
  if (name === state.name) link.setAttribute("aria-current", "page");
  return element("li", {}, link);
}

/** Only the strip moves, and only once for each sketch, so that a poll does not undo the user's own scrolling. */
function reveal(name) {
  const [list, link] = [byId("sketches"), byId("sketches").querySelector("[aria-current]")];
  if (!link || name === revealed) return;
  revealed = name;
  const [outer, inner] = [list.getBoundingClientRect(), link.getBoundingClientRect()];
  list.scrollLeft += Math.ceil(Math.max(0, inner.right - outer.right)) + Math.floor(Math.min(0, inner.left - outer.left));
}

subscribe(({ listing, name }) => {
  if (!listing) return;
  const bytes = listing.items.reduce((sum, item) => sum + Number(item.bytes), 0);
  setText("memory", `${listing.more ? `First ${listing.items.length}: ` : ""}${size(bytes)} at most`);
  byId("more").hidden = !listing.more;

  const entries = [
    ...listing.damaged.map((name) => ({ name, badge: "damaged", note: "cannot be read" })),
    ...sketches().map(({ name, kind, bytes, updates }) => ({
      name,
      badge: KIND_BADGES[kind],
      note: `${size(bytes)} · ${counted(updates, "update")}`,
    })),
  ];
  const version = JSON.stringify([name, entries]);
  if (version === drawn) return;
  drawn = version;
  const list = byId("sketches");
  const focused = list.contains(document.activeElement) && document.activeElement.href;
  list.replaceChildren(...entries.map(entry));
  [...list.querySelectorAll("a")].find((link) => link.href === focused)?.focus({ preventScroll: true });
  requestAnimationFrame(() => reveal(name)); // By then the strip is shown.
});

byId("more").addEventListener("click", () => ask({ pages: state.pages + 1 }));
