"use strict";
// Users' text reaches the page through textContent and title alone, so it is never read as markup.

const data = JSON.parse(document.getElementById("gene-data").textContent);
const searchable = data.genes.map((texts) => texts.join("\t").toLowerCase());
const ROWS_AT_A_TIME = 60;

function element(tag, text, className = "") {
  return Object.assign(document.createElement(tag), { textContent: text ?? "", className });
}

function countOf(count) {
  return `${count.toLocaleString("en")} ${count === 1 ? "gene" : "genes"}`;
}

function termsOf(input) {
  const whole = input.value.trim().toLowerCase();
  // An id may itself hold a comma, and must then find only itself.
  if (searchable.some((text) => text.includes(whole))) return whole ? [whole] : [];
  const terms = whole.split(",").map((term) => term.trim()).filter(Boolean);
  return terms.length ? terms : [whole];
}

function matches(gene, terms) {
  return terms.length === 0 || terms.some((term) => searchable[gene].includes(term));
}

// A row is the gene's id, the `middle` cells, and its annotations.
function geneRow(gene, middle) {
  const [id, ...annotations] = data.genes[gene].map((text) => Object.assign(element("td", text), { title: text }));
  const row = element("tr");
  row.append(id, ...middle, ...annotations);
  return row;
}

// Rows are made as they scroll into view, because a layer can hold thousands of genes.
function fillTable(box, headings, items, rowOf) {
  const table = box.querySelector("table");
  table.replaceChildren();
  const [id, ...annotations] = data.texts.map((name) => element("th", name));
  table.createTHead().insertRow().append(id, ...headings, ...annotations);
  const body = table.createTBody();
  const addRows = () => body.append(...items.slice(body.rows.length, body.rows.length + ROWS_AT_A_TIME).map(rowOf));
  box.onscroll = () => box.scrollTop + 2 * box.clientHeight > box.scrollHeight && addRows();
  box.scrollTop = 0;
  addRows();
}

function setUpGeneTable(section) {
  const { measures, tables } = data.units[section.dataset.unit];
  const rows = tables[section.dataset.number];
  const [input, button, status, box] = ["input", "button", "span", ".scroll"].map((s) => section.querySelector(s));
  const rowOf = ([gene, ...numbers]) => geneRow(gene, numbers.map((number) => element("td", number, "number")));
  let shown = rows;
  input.oninput = () => {
    const terms = termsOf(input);
    shown = rows.filter(([gene]) => matches(gene, terms));
    status.textContent = (terms.length ? `${shown.length.toLocaleString("en")} of ` : "") + countOf(rows.length);
    fillTable(box, measures.map((name) => element("th", name, "number")), shown, rowOf);
  };
  button.hidden = !navigator.clipboard;
  button.onclick = () =>
    navigator.clipboard.writeText(shown.map(([gene]) => data.genes[gene][0]).join("\n")).then(
      () => (status.textContent = `Copied ${countOf(shown.length)}`),
      () => (status.textContent = "The browser did not allow copying"),
    );
  section.hidden = false;
  input.oninput();
}

// Gives a function from a gene to a cell with links to the programs, layers or clusters that hold it.
function linksTo(unit) {
  const homes = data.genes.map(() => []);
  for (const [number, rows] of Object.entries(data.units[unit].tables)) rows.forEach(([gene]) => homes[gene].push(number));
  return (gene) => {
    const cell = element("td");
    cell.append(...homes[gene].map((n) => Object.assign(element("a", n), { href: `#${unit}-${n}` })));
    return cell;
  };
}

// A layer is folded away under its program until a link leads to it.
function unfoldTarget() {
  document.getElementById(location.hash.slice(1))?.closest("details")?.setAttribute("open", "");
}

function setUpFind(section) {
  const [input, status, box] = ["input", "p", ".scroll"].map((s) => section.querySelector(s));
  const units = Object.keys(data.units);
  const links = units.map(linksTo);
  input.oninput = () => {
    const terms = termsOf(input);
    const found = terms.length ? [...data.genes.keys()].filter((gene) => matches(gene, terms)) : [];
    const labelled = data.labels.filter(([, , label]) => terms.some((term) => label.toLowerCase().includes(term)));
    const outcome = found.length ? countOf(found.length) : `No gene of any ${units.join(" or ")} matches.`;
    status.textContent = terms.length && (found.length || !labelled.length) ? outcome : "";
    for (const [unit, number, label] of labelled) {
      if (status.textContent) status.append(" · ");
      status.append(Object.assign(element("a", `${unit} ${number} (${label})`), { href: `#${unit}-${number}` }));
    }
    box.hidden = found.length === 0;
    const headings = units.map((unit) => element("th", `${unit}s`));
    fillTable(box, headings, found, (gene) => geneRow(gene, links.map((cellOf) => cellOf(gene))));
  };
  section.hidden = false;
}

document.querySelectorAll(".genes").forEach(setUpGeneTable);
document.querySelectorAll("#find").forEach(setUpFind);
window.addEventListener("hashchange", unfoldTarget);
unfoldTarget();
