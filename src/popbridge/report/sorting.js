"use strict";
(() => {
  const table = document.getElementById("compared");
  if (!table) return;
  const body = table.tBodies[0];
  const rows = [...body.rows];
  const headings = [...table.tHead.rows[0].cells];
  const byName = new Intl.Collator("en", { numeric: true }).compare;

  function sort(heading) {
    const column = heading.cellIndex;
    const before = heading.getAttribute("aria-sort");
    // Names start from A, and numbers from the largest.
    const rising = before ? before === "descending" : column === 0;
    const sign = rising ? 1 : -1;
    const order = (a, b) => {
      if (column === 0) return sign * byName(a.cells[0].textContent, b.cells[0].textContent);
      const [x, y] = [a, b].map((row) => row.cells[column].dataset.value);
      // A row with no figure goes last either way.
      return x && y ? sign * (x - y) : !x - !y;
    };
    for (const other of headings) other.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", rising ? "ascending" : "descending");
    body.append(...[...rows].sort(order));
    table.parentElement.scrollTop = 0;
  }

  // The buttons are made here, so that a reader without scripts gets no dead control.
  for (const label of table.querySelectorAll(".sorts")) {
    const heading = label.parentElement;
    const button = document.createElement("button");
    button.append(label);
    button.addEventListener("click", () => sort(heading));
    heading.append(button);
  }

  body.addEventListener("click", (event) => {
    const link = event.target.closest("a");
    const fold = link && document.querySelector(link.hash).closest("details");
    if (fold) fold.open = true;
  });

  const search = document.getElementById("search");
  if (!search) return;
  const folded = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase().trim();
  const found = document.getElementById("found");
  const all = found.textContent;
  search.addEventListener("input", () => {
    for (const row of rows) row.hidden = !folded(row.cells[0].textContent).includes(folded(search.value));
    found.textContent = search.value ? `${rows.filter((row) => !row.hidden).length} of ${all}` : all;
  });
  document.getElementById("finder").hidden = false;
})();
