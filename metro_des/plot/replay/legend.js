// The legend, in which a network's lines are buttons.

/** An entry in the legend: a mark with some CSS, and what it means. It gives the mark. */
function addKey(style, text, tag = "span") {
  const key = add($("footer"), tag);
  const mark = style && add(key, "i", {style});
  key.append(text);
  return mark;
}

function addLineKeys() {
  const back = add($("footer"), "button", {id: "all-lines", hidden: ""}, "All lines");
  back.addEventListener("click", () => showOnly(null));
  const byName = [...run.lines].sort((a, b) => a.name.localeCompare(b.name, "en", {numeric: true}));
  for (const line of byName) {
    line.key = addKey(`background: ${line.colour}`, line.name, "button").parentNode;
    line.key.addEventListener("click", () => showOnly(state.line === line ? null : line));
  }
}

function markLineKeys() {
  for (const line of THINGS.line) line.key.setAttribute("aria-pressed", line === state.line);
  if (run.chart) $("#all-lines").hidden = !state.line;
}
