// Sends each change to the server as it is typed, and brings the page up to date without disturbing the typing.
// Changes that are not yet saved wait in the browser's storage, so that they outlive a reload or a lost connection.

const RETRY = 1500, POLL = 1000; // milliseconds
const page = () => document.getElementById("page");
const here = () => location.pathname + location.search;
const pause = (time) => new Promise((resume) => setTimeout(resume, time));

// Saving

const unsaved = () => JSON.parse(localStorage.getItem("unsaved") || "[]");
const keep = (changes) => localStorage.setItem("unsaved", JSON.stringify(changes));
const isSame = (one, other) => one.address === other.address && one.name === other.name;
let work = Promise.resolve(), waiting = 0, edition = 0;

// Tasks run one after another, so that a click always comes after what was typed before it.
function inTurn(task) {
  document.body.ariaBusy = ++waiting > 0;
  work = work.then(task).catch(console.error).finally(() => (document.body.ariaBusy = --waiting > 0));
  return work;
}

async function untilAnswered(address, options) {
  for (let wasLost = false; ; wasLost = true) {
    try {
      const response = await fetch(address, options);
      const text = await response.text();
      if (wasLost) tell("");
      return { text, isFine: response.ok };
    } catch {
      tell(page().dataset.offline, "error");
      await pause(RETRY);
    }
  }
}

async function send({ address, outline, name, value, files = [] }) {
  const body = new FormData();
  body.append("name", name);
  body.append("outline", outline);
  body.append("value", value ?? "");
  for (const file of files) body.append("files", file);
  const { text, isFine } = await untilAnswered(address, { method: "POST", body, headers: { "X-Evt": "1" } });
  const reply = isFine ? JSON.parse(text) : { fault: text };
  if (reply.fault || reply.told) tell(reply.fault || reply.told, reply.fault ? "error" : "safe");
  return reply;
}

async function saveAll() {
  for (let change; (change = unsaved()[0]); ) {
    await send(change);
    keep(unsaved().filter((other) => !isSame(other, change) || other.value !== change.value));
  }
}

function valueOf(control) {
  if (control.type !== "checkbox") return control.value;
  const group = control.closest(".ticks");
  if (!group) return control.checked ? "on" : "";
  return JSON.stringify([...group.querySelectorAll("input:checked")].map((each) => each.value));
}

function note(control) {
  const change = { address: here(), outline: page().dataset.outline, name: control.name, value: valueOf(control) };
  keep([...unsaved().filter((other) => !isSame(other, change)), change]);
  edition++;
  inTurn(saveAll);
}

function act(request) {
  const seen = { address: here(), outline: page().dataset.outline };
  tell("");
  edition++;
  inTurn(async () => {
    await saveAll();
    const reply = await send({ ...seen, ...request });
    if (reply.go) return leave(reply.go);
    await update(); // the next click must meet the new page, where lists may have moved up
  });
}

function leave(address) {
  location.assign(address);
  return pause(200);
}

function tell(text, style) {
  const box = document.getElementById("told");
  box.firstElementChild.textContent = text;
  box.className = `notice ${style}`;
  box.hidden = !text;
}

// Bringing the page up to date

let released = Promise.resolve(), release = () => {}, updating = 0;

async function update() {
  const started = edition;
  page().ariaBusy = ++updating > 0;
  try {
    const { text } = await untilAnswered(here());
    await released; // a button must not move between being pressed and let go
    if (started !== edition) return; // the change that overtook it brings another update
    const fresh = new DOMParser().parseFromString(text, "text/html");
    if (!fresh.getElementById("page")) return;
    document.title = fresh.title;
    document.documentElement.lang = fresh.documentElement.lang;
    patch(page(), fresh.getElementById("page"));
  } finally {
    page().ariaBusy = --updating > 0;
  }
}

function saveAndUpdate() {
  inTurn(async () => {
    await saveAll();
    update();
  });
}

const identity = (node) => node.nodeName + (node.id || node.name || "");

function patch(old, fresh) {
  if (old.nodeType !== Node.ELEMENT_NODE) {
    if (old.nodeValue !== fresh.nodeValue) old.nodeValue = fresh.nodeValue;
    return;
  }
  if (old.matches("svg")) return old.isEqualNode(fresh) || old.replaceWith(fresh);
  const wasOpen = old.open, value = fresh.value;
  for (const { name } of [...old.attributes]) if (!fresh.hasAttribute(name)) old.removeAttribute(name);
  for (const { name, value } of fresh.attributes) if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  if (old.matches("details")) old.open = wasOpen || "atFault" in fresh.dataset;
  patchChildren(old, fresh);
  if (old.type === "checkbox") old.checked = fresh.checked;
  else if (old.matches("select") || (old.matches("input:not([type=file]), textarea") && !isTypedIn(old))) {
    old.value = value;
  }
}

const isTypedIn = (control) => control === document.activeElement && control.type !== "range";

function patchChildren(old, fresh) {
  let next = old.firstChild;
  for (const child of [...fresh.childNodes]) {
    let match = next;
    const isNamed = child.id || child.name;
    while (isNamed && match && identity(match) !== identity(child)) match = match.nextSibling;
    if (!match || identity(match) !== identity(child) || match.className?.split?.(" ")[0] !== child.className?.split?.(" ")[0]) {
      old.insertBefore(child, next);
      continue;
    }
    while (next !== match) next = removed(next);
    next = match.nextSibling;
    patch(match, child);
  }
  while (next) next = removed(next);
}

function removed(node) {
  const next = node.nextSibling;
  node.remove();
  return next;
}

// A link to a setting opens what hides its field.
function showLinkedField() {
  const key = decodeURIComponent(location.hash.slice(1));
  const field = key && [...document.querySelectorAll(".field, .box")].find((each) => each.id.startsWith(key));
  if (!field) return;
  for (let around = field; (around = around.parentElement.closest("details")); ) around.open = true;
  field.scrollIntoView({ block: "center" });
  field.querySelector("input, select, textarea, summary")?.focus();
}

// Events

document.addEventListener("input", ({ target }) => {
  if (target.type === "range") {
    const field = target.parentElement.querySelector("input[type=text]");
    field.value = target.dataset.stops.split("|")[target.value];
    note(field);
  } else if (target.name && target.type !== "file") note(target);
});

document.addEventListener("change", ({ target }) => {
  if (target.type !== "file") return saveAndUpdate();
  const files = [...target.files];
  target.value = "";
  if (files.reduce((sum, file) => sum + file.size, 0) > page().dataset.mostBytes) tell(page().dataset.tooLarge, "error");
  else if (files.length) act({ name: target.name, files });
});

document.addEventListener("click", (event) => {
  const button = event.target.closest("button"), link = event.target.closest("a[href]");
  if (button?.closest("#told")) tell("");
  else if (button && event.detail < 2 && (!button.dataset.ask || confirm(button.dataset.ask))) {
    act({ name: button.name, value: button.value });
  } else if (link && !event.ctrlKey && !event.metaKey) {
    event.preventDefault();
    inTurn(async () => {
      await saveAll();
      await untilAnswered("/_stcore/health");
      await leave(link.href);
    });
  }
});

document.addEventListener("pointerdown", ({ target }) => {
  if (!target.closest("select")) released = new Promise((resolve) => (release = resolve));
});
for (const name of ["pointerup", "pointercancel", "blur"]) addEventListener(name, () => setTimeout(release, 50));

document.addEventListener("visibilitychange", () => document.hidden || saveAndUpdate()); // another tab may have changed it
addEventListener("hashchange", showLinkedField);
addEventListener("pageshow", ({ persisted }) => {
  if (persisted || unsaved().length) saveAndUpdate();
  showLinkedField();
});
setInterval(() => page().dataset.waiting && !updating && !waiting && update(), POLL);
