// Small pieces of the document. Text is only ever appended as text, so it cannot become markup.

const byId = (id) => document.getElementById(id);

function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children.filter(known));
  return node;
}

/** A sentence whose commands stand between backticks. */
const withCommands = (text) =>
  text
    .split(/`(flexcast [^`]*)`/)
    .map((part, index) => (index % 2 ? element("code", {}, part) : part));

function tile(label, value, detail, tone = "") {
  return element(
    "div",
    { className: `card tile ${tone}` },
    element("h3", {}, label),
    element("strong", {}, value),
    element("p", {}, detail),
  );
}

const badge = (text, tone = "") => element("span", { className: `tag ${tone}` }, text);

/** A plain table in the node `id`. A column is [heading, what it shows of a row, class]. */
function fillTable(id, rows, empty, columns) {
  const line = (tag, show) =>
    element(
      "tr",
      {},
      ...columns.map((column) => element(tag, { className: column[2] ?? "" }, show(column))),
    );
  const lines = rows.map((row) => line("td", ([, show]) => show(row)));
  byId(id).replaceChildren(
    rows.length
      ? element("table", {}, line("th", ([heading]) => heading), ...lines)
      : element("div", { className: "empty" }, element("p", {}, ...withCommands(empty))),
  );
}

/** Buttons of which one is pressed. `choices` are [value, label] pairs. */
function switcher(choices, chosen, choose) {
  const buttons = choices.map(([value, label]) => {
    const press = () => {
      buttons.forEach((other) => (other.ariaPressed = other === button));
      choose(value);
    };
    const button = element("button", { ariaPressed: value === chosen, onclick: press }, label);
    return button;
  });
  return element("div", { className: "switcher" }, ...buttons);
}

function dropdown(label, choices, chosen, choose) {
  const options = choices.map(([value, text]) => new Option(text, value, false, value === chosen));
  const onchange = (event) => choose(choices[event.target.selectedIndex][0]);
  return element("select", { ariaLabel: label, onchange }, ...options);
}

/** Previous and next, in `node`. The buttons are kept, so that one keeps the keyboard's focus. */
function pager(node, page, pages, turnTo) {
  if (!node.firstChild)
    node.append(element("button", {}, "‹ Previous"), element("button", {}, "Next ›"));
  Object.assign(node, { className: "switcher", hidden: pages < 2 });
  Object.assign(node.firstChild, { disabled: page === 0, onclick: () => turnTo(page - 1) });
  Object.assign(node.lastChild, { disabled: page >= pages - 1, onclick: () => turnTo(page + 1) });
}

function finding(message, tone) {
  return element("li", { className: tone }, ...withCommands(message));
}
