// Building elements. Text only ever enters the page as text nodes, never as markup.

const byId = (id) => document.getElementById(id);
const range = (count) => Array.from({ length: count }, (_, i) => i);
const clamp = (value, least, most) => Math.max(least, Math.min(most, value));
const highest = (values) => values.reduce((a, b) => (b > a ? b : a), -Infinity);
const firstHighest = (values) => Math.max(0, values.indexOf(highest(values)));

/** `spec` is a tag with classes, as "p.note". A plain object first gives attributes. */
function element(spec, ...content) {
  const [tag, ...classes] = spec.split(".");
  return dressed(document.createElement(tag), classes, content);
}

function shape(spec, ...content) {
  const [tag, ...classes] = spec.split(".");
  return dressed(document.createElementNS("http://www.w3.org/2000/svg", tag), classes, content);
}

function dressed(node, classes, content) {
  node.classList.add(...classes.filter(Boolean));
  const attributes = content[0]?.constructor === Object ? content.shift() : {};
  for (const [name, value] of Object.entries(attributes)) {
    if (name === "style") Object.assign(node.style, value);
    else if (name.startsWith("on")) node[name] = value;
    else node.setAttribute(name, value);
  }
  return fill(node, content);
}

/** Replace what a node holds. Lists may nest, and what is false or empty is left out. */
function fill(node, ...content) {
  node.replaceChildren(...content.flat(Infinity).filter(Boolean));
  return node;
}

function pressOnly(buttons, value) {
  for (const button of buttons) button.setAttribute("aria-pressed", button.value === value);
}
