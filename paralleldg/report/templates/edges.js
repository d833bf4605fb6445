// The edge table: filtered, sorted by any column, and shown a page at a time.
const PAGE = 200;
const headings = [...byId("edges").tHead.rows[0].cells];
const searchable = data.rows.map((row) => [row[0], row[1], row[NOTE]].map(folded));
const collator = new Intl.Collator("en", { numeric: true });
const listing = { edges: allEdges, column: null, direction: 1, size: PAGE };

function list(size = PAGE) {
  const words = folded(byId("filter").value).split(/\s+/), evidence = byId("evidence").value;
  const matching = listing.edges.filter(
    (edge) =>
      [data.rows[edge][EVIDENCE], ""].includes(evidence) &&
      words.every((word) => searchable[edge].some((part) => part.includes(word))),
  );
  const shown = matching.slice(0, (listing.size = size));
  byId("edges").tBodies[0].replaceChildren(...shown.map((edge) => tableRow(data.rows[edge])));
  byId("listed").textContent = matching.length
    ? `Showing ${counted(shown.length)} of the ${counted(matching.length)} matching pairs in the table.`
    : "No pair in the table matches.";
  byId("more").hidden = shown.length === matching.length;
}

function sortBy(column) {
  const isNumber = headings[column].classList.contains("number");
  const compare = isNumber ? (a, b) => a - b : collator.compare;
  listing.direction = column === listing.column ? -listing.direction : isNumber ? -1 : 1;
  listing.column = column;
  listing.edges = [...allEdges].sort(
    (a, b) => listing.direction * compare(data.rows[a][column], data.rows[b][column]),
  );
  for (const heading of headings) heading.removeAttribute("aria-sort");
  headings[column].setAttribute("aria-sort", listing.direction > 0 ? "ascending" : "descending");
  list();
}

headings.forEach((heading, column) =>
  heading.replaceChildren(plainButton(heading.textContent, () => sortBy(column))),
);
for (const name of ["filter", "evidence"]) byId(name).addEventListener("input", () => list());
byId("more").addEventListener("click", () => list(listing.size + 5 * PAGE));
// Going back to the page may restore the controls after this script has run.
addEventListener("pageshow", () => list());
list();
