// Sorts a table by the heading that is clicked. Cells without a number stay at the bottom.
function sortRows(table, heading) {
  const isNumber = heading.classList.contains("number"), before = heading.getAttribute("aria-sort");
  const rises = before ? before === "descending" : !isNumber, direction = rises ? 1 : -1;
  const compare = (...rows) => {
    const [a, b] = rows.map((row) => row.cells[heading.cellIndex]);
    if (!isNumber) return direction * a.textContent.localeCompare(b.textContent, "en", { numeric: true });
    const [x, y] = [a, b].map((cell) => Number(cell.dataset.number));
    return isNaN(x) - isNaN(y) || direction * (x - y);
  };
  table.tBodies[0].append(...[...table.tBodies[0].rows].sort(compare));
  for (const other of heading.parentNode.cells) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", rises ? "ascending" : "descending");
}

for (const heading of document.querySelectorAll("table.sortable th")) {
  const button = Object.assign(document.createElement("button"), { className: "plain" });
  button.append(...heading.childNodes);
  button.addEventListener("click", () => sortRows(heading.closest("table"), heading));
  heading.append(button);
}
