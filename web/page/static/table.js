// The list of assets. Only one page of rows is ever in the document, however large the fleet.

const ROWS_PER_PAGE = 12;
const METER_RANKS = [
  "silent",
  "stuck",
  "over_max_kw",
  "held",
  "unregistered",
  "no_readings",
  "reporting",
  "inactive",
];
const TONES = {
  silent: "bad",
  stuck: "bad",
  over_max_kw: "bad",
  held: "bad",
  unregistered: "bad",
  reporting: "good",
  flexible: "accent",
  behind: "bad",
  current: "good",
};
const tag = (state) => (state ? badge(stateName(state), TONES[state]) : UNKNOWN);

const COLUMNS = [
  {
    key: "id",
    label: "Asset",
    show: (id) => element("button", { className: "name", title: id }, id),
  },
  { key: "meter", label: "Meter", show: tag, rank: (state) => METER_RANKS.indexOf(state) },
  { key: "response", label: "Response", show: tag },
  { key: "feed", label: "Feed", show: tag },
  {
    key: "fetched_at",
    label: "Last fetch",
    show: (seconds) => (known(seconds) ? localShort(seconds) : UNKNOWN),
  },
  { key: "model", label: "Model", show: (model) => plain(model ?? UNKNOWN) },
  { key: "group", label: "Group", show: (group) => group ?? UNKNOWN },
  { key: "max_kw", label: "Max kW", className: "number", show: (kw) => number(kw) },
  { key: "used_kwh", label: "kWh today", className: "number", show: (kwh) => number(kwh, 1) },
  {
    key: "until",
    label: "Read until",
    className: "number",
    show: (period) => (known(period) ? localShort(period * periodSeconds) : UNKNOWN),
  },
];

const listing = { assets: [], sortedBy: COLUMNS[1], direction: 1, page: 0, picked: null };
const collator = new Intl.Collator("en", { numeric: true });

function showAssets() {
  listing.assets = data.assets.id
    .map((_, row) => Object.fromEntries(COLUMNS.map(({ key }) => [key, data.assets[key][row]])))
    .sort((a, b) => collator.compare(a.id, b.id));
  for (const column of COLUMNS) column.hidden = !data.assets[column.key].some(known);
  if (!byId("asset-table").tHead.firstChild) {
    byId("asset-table").tHead.append(element("tr", {}, ...COLUMNS.map(columnHeading)));
    byId("search").oninput = () => listAssets(0);
  }
  listAssets(listing.page);
}

function columnHeading(column) {
  const onclick = () => {
    listing.direction = listing.sortedBy === column ? -listing.direction : 1;
    listing.sortedBy = column;
    listAssets(0);
  };
  return element(
    "th",
    { className: column.className ?? "" },
    element("button", { onclick }, column.label),
  );
}

function matchingAssets() {
  const words = plain(byId("search").value).toLowerCase().split(/\s+/).filter(Boolean);
  const matches = ({ id, group, meter, response, feed, model }) => {
    const [names, states] = [
      [id, group, model],
      ["", meter, response, feed],
    ].map((texts) => plain(texts.join(" ")).toLowerCase());
    // A state must match from a word's start, or "flexible" would find the inflexible too.
    return words.every((word) => names.includes(word) || states.includes(` ${word}`));
  };
  const { key, rank = (value) => value } = listing.sortedBy;
  const order = (a, b) =>
    (typeof a === "string" ? collator.compare(a, b) : a - b) * listing.direction;
  const unknownLast = (a, b) =>
    known(a) && known(b) ? order(rank(a), rank(b)) : known(b) - known(a);
  return listing.assets.filter(matches).sort((a, b) => unknownLast(a[key], b[key]));
}

function listAssets(page) {
  const table = byId("asset-table");
  const found = matchingAssets();
  const pages = Math.ceil(found.length / ROWS_PER_PAGE);
  listing.page = Math.max(Math.min(page, pages - 1), 0);
  const begin = listing.page * ROWS_PER_PAGE;
  const rows = found.slice(begin, begin + ROWS_PER_PAGE);
  table.tBodies[0].replaceChildren(...rows.map(assetRow));
  table.querySelectorAll("th").forEach((heading, index) => {
    heading.hidden = COLUMNS[index].hidden;
    heading.ariaSort =
      COLUMNS[index] !== listing.sortedBy
        ? null
        : listing.direction > 0
          ? "ascending"
          : "descending";
  });
  const all = found.length === listing.assets.length;
  const count = all ? counted(found.length, "asset") : `${number(found.length)} found`;
  byId("assets-shown").textContent =
    pages > 1 ? `${number(begin + 1)} to ${number(begin + rows.length)} of ${count}` : count;
  pager(byId("asset-pages"), listing.page, pages, listAssets);
}

function assetRow(asset) {
  const cells = COLUMNS.map(({ key, className = "", hidden, show }) =>
    element("td", { className, hidden }, show(asset[key])),
  );
  const onclick = async () => {
    await pickAsset(asset);
    byId("asset").scrollIntoView();
  };
  const row = element("tr", { onclick }, ...cells);
  row.dataset.asset = asset.id;
  row.classList.toggle("picked", asset.id === listing.picked);
  return row;
}

function markPicked(id) {
  listing.picked = id;
  for (const row of byId("asset-table").tBodies[0].rows)
    row.classList.toggle("picked", row.dataset.asset === id);
}
