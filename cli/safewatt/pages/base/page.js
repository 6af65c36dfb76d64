// What every page's scripts need: their data, and a way to build elements in which text stays text.
"use strict";

/** Resolve to the `data` that Python gave to `document`. */
async function pageData() {
  const packed = atob(document.getElementById("page-data").textContent);
  const bytes = new Uint8Array(packed.length);
  for (let at = 0; at < packed.length; at++) bytes[at] = packed.charCodeAt(at);
  return new Response(new Response(bytes).body.pipeThrough(new DecompressionStream("gzip"))).json();
}

/** Make an element. Its children are elements or strings, and null ones are left out. */
function element(tag, attributes = {}, ...children) {
  return filled(document.createElement(tag), attributes, children);
}

function svgElement(tag, attributes = {}, ...children) {
  return filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children.filter((child) => child !== null));
  return node;
}

function clamp(value, least, most) {
  return Math.min(Math.max(value, least), most);
}
