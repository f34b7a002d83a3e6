// The menus that give a file's columns their roles.

import { byId, element, shownAs } from "./dom.js";
import { ROLES, labelOf, textBox } from "./options.js";

const NAMED = "="; // Any text may name a column, so this tells one from a menu's other entries.
const [COUNT, TYPED, WHOLE] = ["count", "typed", "whole"];
const HINTS = {
  key: "What is counted, such as a client",
  value: "How much each row adds",
  op: "Only for a feed of changes",
  time: "To see counts over time",
  group: "To keep one list for each group",
};

let pickers = []; // {role, menu, box, row}
let titles = new Map(); // By the name of each column that is offered.
let hasLines = false; // Whether the file has columns, and yet its whole lines would be the keys.

/** Columns that share a heading go by their numbers. */
export const titleOf = ({ name, heading }) => (name === heading ? name : `${heading} (column ${name})`);

function picker(role, label, hint) {
  const id = `picker-${pickers.length}`;
  const menu = element("select", { id });
  const box = Object.assign(textBox(), { hidden: true, ariaLabel: `${label}: name or number` });
  const note = element("span", { id: `${id}-hint`, className: "hint" }, hint);
  menu.setAttribute("aria-describedby", note.id);
  menu.addEventListener("input", () => (box.hidden = menu.value !== TYPED));
  const row = element("div", { className: "picker" }, element("label", { htmlFor: id }, label), menu, box, note);
  const made = { role, menu, box, row };
  pickers.push(made);
  fill(made);
  return made;
}

/** The first entry, which leaves the choice to the service, keeps its text. */
function fill({ role, menu }) {
  const { value } = menu;
  const offered = new Set([...titles.keys(), ...(value.startsWith(NAMED) ? [value.slice(NAMED.length)] : [])]);
  const entries = [
    ["", menu.options[0]?.text ?? (role === "key" || role === "value" ? "Automatic" : "None")],
    ...(role === "value" ? [[COUNT, "None: count the rows"]] : []),
    ...[...offered].map((name) => [NAMED + name, shownAs(titles.get(name) ?? name)]),
    ...((role === "key" && hasLines) || value === WHOLE ? [[WHOLE, "The whole line"]] : []),
    [TYPED, "Type a name or a number…"],
  ];
  if (String(entries) === String([...menu.options].map((entry) => [entry.value, entry.textContent]))) return;
  menu.replaceChildren(...entries.map(([entry, text]) => element("option", { value: entry }, text)));
  menu.value = value;
}

export function resetColumns() {
  [pickers, titles, hasLines] = [[], new Map(), false];
  byId("pickers").replaceChildren(...ROLES.map((role) => picker(role, labelOf(role), HINTS[role]).row));
}

export function showRoles(applies) {
  for (const { role, row } of pickers) row.hidden = role in applies && !applies[role];
  byId("join-time").hidden = !chosenColumns().some(([role]) => role === "time");
}

export function showColumns({ columns, receipt, problem }) {
  const { option, choices = [] } = problem?.document ?? {};
  const isShown = (choice) => columns.some(({ name, heading }) => choice === name || choice === heading);
  const others = ROLES.includes(option) ? choices.filter((choice) => !isShown(choice)) : [];
  titles = new Map([...columns.map((column) => [column.name, titleOf(column)]), ...others.map((name) => [name, name])]);
  hasLines = receipt?.detected?.format === "lines" && columns.length > 0;
  const asked = lacksKey() ? "key" : option;
  for (const role of ROLES) {
    const { menu } = pickers.find((each) => each.role === role);
    const found = menu.value === "" && receipt?.detected?.[role];
    menu.options[0].text = found ? `Automatic: ${shownAs(found)}` : unchosen(role, menu.value === "", receipt, asked);
    menu.ariaInvalid = role === asked ? "true" : null;
  }
  pickers.forEach(fill);
}

/** A log's whole lines are seldom what is meant, so they are counted only if the user says so. */
export const lacksKey = () => hasLines && pickers.every(({ role, menu }) => role !== "key" || menu.value === "");

function unchosen(role, isLeft, receipt, asked) {
  if (role === asked && isLeft) return "Choose…";
  if (role !== "key" && role !== "value") return "None";
  if (!isLeft || !receipt?.detected) return "Automatic";
  if (receipt.detected.format === "lines" && role === "key") return "Automatic: the whole line";
  return role === "value" ? "Automatic: each row counts 1" : "Automatic";
}

/** As pairs of an option and its value. */
export function chosenColumns() {
  const pairs = pickers.filter(({ row }) => !row.hidden).map(({ role, menu: { value }, box }) => {
    if (value === COUNT) return [COUNT, "true"];
    if (value === WHOLE) return [role, ""];
    return [role, value === TYPED ? box.value : value.slice(NAMED.length)];
  });
  return pairs.filter(([, value]) => value !== "");
}

for (const [role, label] of [["key", "Joined to the key"], ["time", "Joined to the time"]]) {
  byId(`join-${role}`).addEventListener("click", () => {
    const [first] = pickers.filter((each) => each.role === role);
    const last = pickers.findLast((each) => each.role === role);
    // What was automatic would otherwise be replaced by the new column, and not joined to it.
    const automatic = [...first.menu.options].find(({ text }) => first.menu.options[0].text === `Automatic: ${text}`);
    const { row, menu } = picker(role, label, "");
    menu.options[0].text = "None";
    last.row.after(row);
    menu.focus();
    if (first.menu.value !== "" || !automatic) return;
    first.menu.value = automatic.value;
    first.menu.dispatchEvent(new Event("input", { bubbles: true }));
  });
}
