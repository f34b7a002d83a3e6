// The entry point: starts every view, and chooses which screen shows.

import { currentToken } from "./api.js";
import "./changes.js";
import "./chart.js";
import "./compare.js";
import "./csv.js";
import "./dialogs.js";
import { byId, setText } from "./dom.js";
import "./drop.js";
import "./entry.js";
import "./groups.js";
import "./lookup.js";
import "./merge.js";
import "./overview.js";
import "./range.js";
import "./sample.js";
import "./sidebar.js";
import { start, subscribe } from "./store.js";
import "./timeline.js";

subscribe(({ listing, outage, name, view, trouble }) => {
  const locked = outage?.status === 401;
  const screen = locked ? "locked" : view ? "sketch" : trouble ? "unreadable" : listing ? "welcome" : null;
  for (const id of ["locked", "sketch", "unreadable", "welcome"]) byId(id).hidden = id !== screen;
  byId("sidebar").hidden = locked || !name;
  document.title = name && !locked ? `${name} · stablesketch` : "stablesketch";

  const connection = locked ? "Locked" : outage ? "Offline" : "Live";
  setText("connection", connection);
  byId("connection").dataset.state = connection;
  const stale = view ? " These figures may be out of date." : "";
  setText("outage", outage && !locked ? `${outage.message.replace(/\.?$/, ".")}${stale} Trying again…` : "");
  setText("locked-detail", locked && currentToken() ? "The service did not accept that token." : "");

  if (trouble) {
    const damaged = trouble.status === 409;
    setText("unreadable-title", damaged ? "This sketch is damaged" : "There is no such sketch");
    setText("unreadable-detail", damaged ? trouble.message : "It may have been deleted. Choose another, or create one.");
    byId("delete-damaged").hidden = !damaged;
  }
});

setText("welcome-command", `curl -X PUT ${new URL("v1/sketches/traffic", location.href)}`);
byId("skip").addEventListener("click", () => byId("main").focus());
addEventListener("hashchange", () => setText("failure", ""));
start();
