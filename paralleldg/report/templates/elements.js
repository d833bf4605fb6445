// What the network and the edge table share. Labels reach the page only as text nodes.
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const PROBABILITY = 2, WEIGHT = 3, LOWER = 4, UPPER = 5, EVIDENCE = 6, NOTE = 7; // columns of data.rows
const allEdges = [...data.rows.keys()];

function element(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

function setAll(target, attributes) {
  for (const [name, value] of Object.entries(attributes)) target.setAttribute(name, value);
  return target;
}

function plainButton(text, action) {
  const button = setAll(element("button", element("bdi", text)), { class: "plain" });
  button.addEventListener("click", action);
  return button;
}

function estimate(value) {
  return value === null ? "–" : value.toFixed(3).replace("-0.000", "0.000");
}

function tableRow(values) {
  const cell = (value) =>
    typeof value === "number" || value === null
      ? setAll(element("td", estimate(value)), { class: "number" })
      : element("td", element("bdi", value));
  return element("tr", ...values.map(cell));
}

const folded = (text) => text.normalize("NFKC").toLowerCase().trim();
const counted = (number) => number.toLocaleString("en");

for (const part of document.querySelectorAll(".scripted")) part.hidden = false;
