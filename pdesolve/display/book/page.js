// Sorts and filters the holdings. Only the first of many are laid out, so that a key or a click answers at once.
const FIRST_ROWS = 200;
const [table, filter, count, more] = ["holdings", "filter", "count", "more"].map(id => document.getElementById(id));
const headers = [...table.tHead.rows[0].cells];
const rows = [...table.tBodies[0].rows].map(element => {
  const cells = [...element.cells].map(cell => cell.textContent);
  return { element, cells, words: [element.title, ...cells].join(" ").toLowerCase() };
});
let most = FIRST_ROWS;

function show() {
  const words = filter.value.toLowerCase().split(/\s+/);
  const found = rows.filter(row => words.every(word => row.words.includes(word)));
  table.tBodies[0].replaceChildren(...found.slice(0, most).map(row => row.element));
  more.hidden = found.length <= most;
  const matching = `${found.length.toLocaleString("en")} of ${rows.length.toLocaleString("en")} rows`;
  count.textContent = more.hidden ? matching : `${matching}; the first ${most} are shown.`;
}

function sortBy(header, column) {
  const sign = header.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  headers.forEach(other => other.removeAttribute("aria-sort"));
  header.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  const number = text => Number(text.replace(/[,%]/g, ""));
  const isNumeric = rows.every(row => !Number.isNaN(number(row.cells[column])));
  const compare = isNumeric ? (a, b) => number(a) - number(b) : new Intl.Collator("en", { numeric: true }).compare;
  const emptyLast = (a, b) => !a - !b || sign * compare(a, b);
  rows.sort((a, b) => emptyLast(a.cells[column], b.cells[column]));
  show();
}

headers.forEach((header, column) => header.addEventListener("click", () => sortBy(header, column)));
filter.addEventListener("input", show);
more.addEventListener("click", () => {
  most = Infinity;
  show();
});
show();
