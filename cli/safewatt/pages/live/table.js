// The table of chargers. Those in trouble come first, and a row is touched only when it changes.
"use strict";

const KINDS_IN_ORDER = ["down", "warning", "running", "off", "gone"];

function showChargers(body, chargers, described) {
  const rank = (index) => KINDS_IN_ORDER.indexOf(described[index].kind);
  const order = [...chargers.keys()].sort((one, other) => rank(one) - rank(other));
  const rows = [...body.rows];
  for (const [place, index] of order.entries()) {
    const row = chargerRow(chargers[index], described[index]);
    if (!rows[place]) body.append(row);
    else if (!rows[place].isEqualNode(row)) rows[place].replaceWith(row);
  }
  for (const row of rows.slice(order.length)) row.remove();
}

function chargerRow({ id, level }, { kind, name, notes }) {
  return element(
    "tr",
    { class: kind },
    element("td", {}, id),
    element("td", {}, level === null ? "unknown" : percent(level)),
    element("td", {}, element("b", {}, name)),
    notes.length ? element("td", { class: "faint" }, notes.join(" ")) : null,
  );
}
