// Sorting by a click on a heading, and filtering by words.
"use strict";

function sortKey(cell) {
  if (!cell.classList.contains("number")) return cell.textContent.trim();
  const text = cell.dataset.value ?? cell.textContent;
  return text === "" ? NaN : Number(text.replace("inf", "Infinity"));
}

function sortBy(heading) {
  const table = heading.closest("table"), column = heading.cellIndex;
  const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  for (const other of heading.parentElement.cells) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  const rows = [...table.tBodies[0].rows].map(row => ({row, key: sortKey(row.cells[column])}));
  rows.sort(({key: a}, {key: b}) => {
    if (typeof a === "string") return sign * a.localeCompare(b, "en", {numeric: true});
    // Empty cells stay last either way.
    return Number.isNaN(a) || Number.isNaN(b) ? Number.isNaN(a) - Number.isNaN(b) : sign * ((a > b) - (a < b));
  });
  table.tBodies[0].append(...rows.map(({row}) => row));
}

function filterBy(input) {
  const words = input.value.toLowerCase().split(/\s+/);
  for (const row of input.closest(".sheet").querySelectorAll("tbody tr")) {
    const text = [...row.cells].map(cell => cell.textContent).join(" ").toLowerCase();
    row.hidden = !words.every(word => text.includes(word));
  }
}

for (const button of document.querySelectorAll(".sheet th button")) {
  button.addEventListener("click", () => sortBy(button.parentElement));
}
for (const input of document.querySelectorAll(".sheet input")) input.addEventListener("input", () => filterBy(input));
