// Making and changing the page's elements. Users' names only ever reach the page as text.

const $ = selector => document.querySelector(selector);

/** Append an element with some text or nodes in it. Inside an SVG element it is one of SVG. */
function add(parent, tag, attributes = {}, ...content) {
  const space = tag === "svg" ? "http://www.w3.org/2000/svg" : parent.namespaceURI;
  const node = document.createElementNS(space, tag);
  setAll(node, attributes);
  node.append(...content);
  return parent.appendChild(node);
}

function setAll(node, attributes) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
}

/**
 * Give an element the content that `fill` puts into an empty one.
 * Nodes that stay are kept, so that a link keeps the focus and can be clicked while the run plays.
 */
function refill(element, fill) {
  const draft = element.cloneNode(false);
  fill(draft);
  patch(element, draft);
}

function patch(node, draft) {
  const old = [...node.childNodes];
  const wanted = [...draft.childNodes];
  for (const extra of old.slice(wanted.length)) extra.remove();
  wanted.forEach((child, n) => {
    const own = old[n];
    if (!own) node.append(child);
    else if (own.isEqualNode(child)) return;
    else if (own.nodeName !== child.nodeName || !own.attributes) own.replaceWith(child);
    else {
      for (const {name} of [...own.attributes]) {
        if (!child.hasAttribute(name)) own.removeAttribute(name);
      }
      for (const {name, value} of child.attributes) own.setAttribute(name, value);
      patch(own, child);
    }
  });
}

/** Append a table. Numbers go to the right, and null stands for one that is not yet known. */
function addTable(parent, headings, rows) {
  if (!rows.length) return;
  const table = add(parent, "table");
  const top = add(table, "tr");
  const isNumber = rows[0].map(cell => cell === null || typeof cell === "number");
  const kind = n => ({class: isNumber[n] ? "number" : headings[n] === "Arrived" ? "time" : ""});
  headings.forEach((heading, n) => add(top, "th", kind(n), heading));
  for (const cells of rows) {
    const row = add(table, "tr");
    cells.forEach((cell, n) =>
      add(row, "td", kind(n), ...(isNumber[n] ? [whole(cell)] : [cell].flat())),
    );
  }
}

const whole = number => (number === null ? "…" : Math.round(number).toLocaleString("en"));
