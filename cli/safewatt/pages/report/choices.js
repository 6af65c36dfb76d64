// Steps that are alternatives, and have no times: a row of bars for each.
"use strict";

/** Fill `container`, call `choose(index)` when a row is picked, and return `mark(index)`. */
function showChoices(container, replay, steps, choose) {
  const { is_limit, power_unit } = steps[0].site;
  const mostGain = Math.max(...steps.map((step) => step.gain)) || 1;
  const mostShare = Math.max(1, ...steps.map((step) => step.share ?? 0));
  const rows = steps.map((step, index) => {
    const isOver = step.tone === "unsafe";
    const row = element(
      "button",
      { type: "button" },
      element("span", {}, step.label),
      bar(amount(step.gain, power_unit), step.gain / mostGain, false),
      is_limit
        ? bar(`${isOver ? "✕ " : ""}${percent(step.share, 2)}`, step.share / mostShare, isOver)
        : null,
    );
    row.addEventListener("click", () => choose(index));
    return row;
  });
  const names = ["", replay.gain_name, ...(is_limit ? ["Of the limit"] : [])];
  const header = element(
    "div",
    { class: "faint" },
    ...names.map((name) => element("span", {}, name)),
  );
  container.append(
    element("div", { class: is_limit ? "choices" : "choices unlimited" }, header, ...rows),
  );
  return (index) => rows.forEach((row, at) => row.setAttribute("aria-pressed", at === index));
}

function bar(text, share, isOver) {
  const filling = element("span", { class: "bar" });
  filling.style.width = `${100 * share}%`;
  return element("span", { class: isOver ? "over" : "" }, text, filling);
}
