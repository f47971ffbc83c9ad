// The list of pairs: choosing, sorting, searching, ticking, and the download for --distinct.
"use strict";

const pairList = (() => {
  if (!data.rows.length) return { chooseWith: () => false };

  const body = document.querySelector("#list tbody");
  const storageKey = `pdd ${byId("data").dataset.digest}`;
  const rows = data.rows.map((row, number) => ({ ...row, number }));
  let chosen;

  const fixed = (value, digits) => (value === null ? "–" : value.toFixed(digits));
  const MEASURES = {
    max_shift: (value) => fixed(value, 3),
    strain: (value) => fixed(value, 3),
    volume_change: (value) => fixed(value, 3),
    emd: (value) => (value && value < 1e-4 ? value.toExponential(1) : fixed(value, 4)),
  };
  const SORT_KEYS = {
    ticked: (row) => +row.box.checked,
    doubt: (row) => -row.number,
    formula: (row) => row.sides[0].formula,
    names: (row) => `${row.sides[0].id} ${row.sides[1].id}`,
  };

  function build(row) {
    row.box = Object.assign(element("input", ""), { type: "checkbox", ariaLabel: "These two are different" });
    row.box.addEventListener("change", countTicks);
    const formulas = [...new Set(row.sides.map((side) => side.formula))];
    const names = row.sides.map((side) => element("div", "id", side.id, element("span", "dim", side.source && ` in ${side.source}`)));
    row.tr = element("tr", "",
      element("td", "tick", row.box),
      element("td", "number", row.limit === "undecided" ? "undecided" : `${(100 * row.nearness).toFixed(1)}%`),
      element("td", "formula", ...formulas.map((formula) => element("div", "", ...formulaParts(formula)))),
      element("td", "names", ...names, element("div", "notes", [row.exchange, ...row.notes].filter(Boolean).join(", "))),
      ...Object.entries(MEASURES).map(([name, spell]) => element("td", name === row.limit ? "number nearest" : "number", spell(row[name]))),
    );
    row.tr.addEventListener("click", () => choose(row));
    row.words = [...row.sides.flatMap(Object.values), ...row.tableFormulas, row.exchange, ...row.notes].join("\n").toLowerCase();
  }

  function choose(row) {
    if (!row || row === chosen) return;
    chosen?.tr.classList.remove("chosen");
    chosen = row;
    row.tr.classList.add("chosen");
    // The list answers first, and a row that is passed over is never drawn.
    plotlyIsLoaded.then(() => requestAnimationFrame(() => setTimeout(() => row === chosen && viewer.show(row.number))));
  }

  function search() {
    const words = byId("search").value.toLowerCase().split(/\s+/);
    for (const row of rows) row.tr.hidden = !words.every((word) => row.words.includes(word));
    byId("shown").textContent = `${rows.filter((row) => !row.tr.hidden).length} of ${rows.length} shown`;
  }

  // Names start from the lowest, and numbers from the highest. A missing number comes last either way.
  function sortBy(header) {
    const key = SORT_KEYS[header.dataset.sort] ?? ((row) => row[header.dataset.sort]);
    const isText = typeof key(rows[0]) === "string", before = header.getAttribute("aria-sort");
    const ascends = before ? before === "descending" : isText;
    const compare = isText ? new Intl.Collator("en", { numeric: true }).compare : (a, b) => a - b;
    rows.sort((a, b) => (key(a) === null) - (key(b) === null) || (ascends ? 1 : -1) * compare(key(a), key(b)) || a.number - b.number);
    for (const each of document.querySelectorAll("[data-sort]")) each.removeAttribute("aria-sort");
    header.setAttribute("aria-sort", ascends ? "ascending" : "descending");
    body.append(...rows.map((row) => row.tr));
    byId("list").scrollTop = 0;
  }

  const ticked = () => rows.filter((row) => row.box.checked).sort((a, b) => a.number - b.number);

  function countTicks() {
    for (const row of rows) row.tr.classList.toggle("ticked", row.box.checked);
    byId("download").disabled = !ticked().length;
    byId("download").textContent = `Download ${ticked().length} ticked`;
    try {
      localStorage.setItem(storageKey, JSON.stringify(ticked().map((row) => row.number)));
    } catch {} // without storage, ticks last until the page is closed
  }

  function restoreTicks() {
    try {
      for (const number of JSON.parse(localStorage.getItem(storageKey)) ?? []) rows[number].box.checked = true;
    } catch {}
  }

  function download() {
    const file = new Blob([data.downloadStart, ...ticked().map((row) => row.line)], { type: "text/csv" });
    Object.assign(element("a", ""), { href: URL.createObjectURL(file), download: "distinct.csv" }).click();
  }

  function onKey(event) {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key], shown = rows.filter((row) => !row.tr.hidden);
    if (step) {
      choose(shown[shown.indexOf(chosen) + step]);
      chosen.tr.scrollIntoView({ block: "nearest" });
      byId("list").focus({ preventScroll: true });
    } else if (event.key === " " && event.target === byId("list")) {
      if (!chosen.tr.hidden) chosen.box.click();
    } else return;
    event.preventDefault();
  }

  rows.forEach(build);
  body.append(...rows.map((row) => row.tr));
  for (const header of document.querySelectorAll("[data-sort]")) header.addEventListener("click", () => sortBy(header));
  byId("search").addEventListener("input", search);
  byId("download").addEventListener("click", download);
  byId("review").addEventListener("keydown", onKey);
  restoreTicks();
  countTicks();
  search();
  choose(rows[0]);

  return {
    // Chooses the first pair that has this structure, if one is listed.
    chooseWith(entry) {
      const row = rows.find((each) => each.entries.includes(entry));
      if (!row) return false;
      byId("search").value = "";
      search();
      choose(row);
      byId("list").scrollTop = row.tr.offsetTop - 60;
      return true;
    },
  };
})();
