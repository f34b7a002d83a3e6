// Taking files, dropped anywhere on the page or chosen in its dialog.

import { byId, onEach } from "./dom.js";
import { offer } from "./intake.js";

let depth = 0; // Each element that a drag crosses has its own enter and leave.

function onDrag(type, act) {
  addEventListener(type, (event) => {
    if (!event.dataTransfer?.types.includes("Files")) return;
    event.preventDefault();
    act(event);
    byId("drop-veil").hidden = depth <= 0;
  });
}

onDrag("dragenter", () => depth++);
onDrag("dragover", () => {});
onDrag("dragleave", () => (depth = Math.max(0, depth - 1)));
onDrag("drop", ({ dataTransfer }) => {
  depth = 0;
  offer([...dataTransfer.files]);
});

onEach("[data-choose]", () => byId("file").click());
byId("file").addEventListener("change", ({ target }) => {
  offer([...target.files]);
  target.value = ""; // Or the same file could not be chosen twice.
});
