// The form: built from the server's description of the options, and saved field by field.
import { ask, byId, make, notice, plural, reported, say } from "./dom.js";
import { inTurn, savedValue, send, settings, tablesOf } from "./settings.js";

// By a field's id: what was typed but is not saved, the saved value that it started from, and why it was refused.
const unsaved = new Map();
let [chapter, shape, lastEdited] = ["", "", ""];

export const unsavedMistakes = () => [...unsaved.values()].map((each) => each.refusal).filter(Boolean);

async function saveField(file, key) {
  const id = `${file}:${key}`;
  const edit = unsaved.get(id);
  if (!edit) return;
  const [{ typed }, theirs, name] = [edit, savedValue(file, key), settings.files[file].name];
  if (theirs !== edit.from) {
    const told = [`${key} is now “${theirs ?? ""}” in ${name}. You typed “${typed}”.`];
    if (!(await ask(`${name} was changed elsewhere`, told, "Keep the file's", "Save mine"))) {
      unsaved.delete(id);
      return say(`Kept ${key} as ${name} has it.`);
    }
    edit.from = theirs;
  }
  lastEdited = id;
  try {
    edit.refusal = (await send(file, { [key]: typed }))[key];
  } catch (error) {
    if (error.status === 409) return saveField(file, key);
    edit.refusal = error.message;
  }
  edit.from = savedValue(file, key);
  if (!edit.refusal && edit.typed === typed) unsaved.delete(id);
  say(edit.refusal ? `Not saved. ${edit.refusal}` : `Saved ${key} in ${name}.`, edit.refusal);
}

function control(setting) {
  if (setting.kind === "flag") return make("input", { type: "checkbox" });
  if (setting.kind === "choice") {
    const unset = make("option", { value: "" }, setting.default ? `${setting.default} (default)` : "not set");
    return make(
      "select",
      {},
      unset,
      setting.choices.map((value) => make("option", { value }, value)),
    );
  }
  const usual = setting.default === "0.0" ? "" : setting.default;
  const placeholder = usual || (setting.example && `such as ${setting.example}`);
  if (setting.kind === "lines") return make("textarea", { rows: 2, placeholder });
  const input = make("input", { type: "text", placeholder, autocomplete: "off", spellcheck: false });
  if (setting.paths) input.setAttribute("list", `paths-${setting.paths}`);
  return input;
}

function field(file, setting) {
  const id = `${file}:${setting.key}`;
  const input = Object.assign(control(setting), { id, required: setting.required });
  input.setAttribute("aria-describedby", `${id}:mistake ${id}:help`);
  input.oninput = () => {
    const edit = unsaved.get(id) ?? { from: savedValue(file, setting.key) };
    unsaved.set(id, Object.assign(edit, { typed: setting.kind === "flag" ? String(input.checked) : input.value }));
  };
  const save = reported(() => inTurn(() => saveField(file, setting.key)).finally(show));
  // Typing a refused value back to what it was is no change to the browser.
  Object.assign(input, { onchange: save, onblur: () => unsaved.get(id)?.typed === unsaved.get(id)?.from && save() });
  return make(
    "div",
    { className: "field" },
    make("label", { htmlFor: id }, setting.label + (setting.required ? " (required)" : "")),
    input,
    make("p", { id: `${id}:mistake`, className: "mistake", role: "alert" }),
    make("p", { id: `${id}:help`, className: "quiet" }, setting.help),
  );
}

function tableButton(file, table, text, wanted) {
  const onclick = reported(async () => {
    await inTurn(() => send(file, { [table.key]: wanted }));
    for (const id of unsaved.keys())
      if (!wanted && id.startsWith(`${file}:${table.key.split("[")[0]}`)) unsaved.delete(id);
    show();
    say(`Saved ${table.key} in ${settings.files[file].name}.`);
  });
  return make("button", { type: "button", id: `${file}:${table.key}:button`, onclick }, text);
}

function group(file, table, depth) {
  const name = table.title.toLowerCase();
  const head = make("div", { className: "bar" }, make(depth ? "h3" : "h2", { className: "grows" }, table.title));
  const { stage } = table;
  if (stage)
    head.append(tableButton(file, table, `${table.present ? "Leave out" : "Add"} the ${name}`, !table.present));
  if (table.key.endsWith("]")) head.append(tableButton(file, table, `Remove ${name}`, false));
  const made = make("div", { className: depth ? "inner" : "", role: "group", ariaLabel: table.title }, head);
  if (table.help) made.append(make("p", { className: "quiet" }, table.help));
  if (stage && !table.present) return made;
  const fields = (folded) => table.settings.filter((each) => each.folded === folded).map((each) => field(file, each));
  const [usual, further] = [false, true].map((folded) => make("div", { className: "fields" }, fields(folded)));
  made.append(make("p", { id: `${file}:${table.key}:mistake`, className: "mistake", role: "alert" }), usual);
  if (further.childElementCount) made.append(make("details", {}, make("summary", {}, "Further settings"), further));
  made.append(...table.tables.map((inner) => group(file, inner, depth + 1)));
  if (table.kind === "list") made.append(tableButton(file, table, `Add a ${name.slice(0, -1)}`, true));
  return made;
}

function chapters() {
  const { job, laboratory } = settings.files;
  const sampling = job.table && { ...job.table, key: "sampling", title: "Trials", tables: [] };
  const all = [...(job.table?.tables ?? []), laboratory.table, sampling].filter(Boolean);
  return all.map((table) => [table === laboratory.table ? "laboratory" : "job", table]);
}

// Each mistake goes beside its field. One between settings goes beside the last that was changed, or above them.
function placedMistakes() {
  const [placed, others] = [new Map(), []];
  for (const [file, { table: root, mistakes, locked }] of Object.entries(settings.files)) {
    const tables = [...tablesOf(root)];
    if (locked && !root) others.push(locked);
    for (const [key, words] of Object.entries(mistakes)) {
      const table = tables.find((each) => each.key === key && (key || file !== "job"));
      const ids = (table ? [table] : tables).flatMap((each) =>
        each.settings.map((setting) => `${file}:${setting.key}`),
      );
      const beside = table
        ? ids.find((id) => id === lastEdited)
        : ids.find((id) => id === `${file}:${key.replace(/\[\d+\]$/, "")}`);
      if (beside || table) placed.set(beside ?? `${file}:${key}`, words);
      else others.push(words);
    }
  }
  for (const [id, edit] of unsaved) if (edit.refusal) placed.set(id, `${edit.refusal} Not saved.`);
  return [placed, [...new Set(others)]];
}

function build(all) {
  const focused = document.activeElement?.id;
  const buttons = all.map(([file, table]) => {
    const onclick = () => {
      chapter = `${file}:${table.key}`;
      show();
    };
    return make("button", { type: "button", id: `chapter:${file}:${table.key}`, onclick });
  });
  byId("chapters").replaceChildren(...buttons);
  const pages = all.map(([file, table]) => {
    const { locked } = settings.files[file];
    return make(
      "fieldset",
      { disabled: Boolean(locked) },
      locked && notice("advice", "Read only.", locked),
      group(file, table, 0),
    );
  });
  byId("form").replaceChildren(...pages);
  if (focused) (byId(focused) ?? byId(`chapter:${chapter}`))?.focus();
}

// Go to a field from any screen.
export function reveal(id) {
  const input = byId(id);
  const place = [...byId("form").children].findIndex((page) => page.contains(input));
  byId("chapters").children[place].click();
  input.closest("details")?.setAttribute("open", "");
  addEventListener("hashchange", () => input.focus(), { once: true });
  location.hash = "#setup";
}

function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

export function show() {
  const all = chapters();
  const ids = all.map(([file, table]) => `${file}:${table.key}`);
  if (!ids.includes(chapter))
    chapter =
      ids[
        Math.max(
          0,
          all.findIndex(([, table]) => table.present),
        )
      ];
  const outline = JSON.stringify([all, Object.values(settings.files).map((each) => each.locked)], (name, value) =>
    name === "value" || name === "present" ? undefined : value,
  );
  const staged = outline + all.map(([, table]) => table.stage && table.present);
  if (staged !== shape) build(all);
  shape = staged;
  for (const id of unsaved.keys()) if (!byId(id)) unsaved.delete(id);
  const [placed, others] = placedMistakes();
  byId("other-mistakes").replaceChildren(...others.map((words) => make("li", {}, `✗ ${words}`)));
  all.forEach(([file, top], place) => {
    const [button, page] = [byId("chapters").children[place], byId("form").children[place]];
    for (const setting of [...tablesOf(top)].flatMap((table) => table.settings)) {
      const input = byId(`${file}:${setting.key}`);
      if (!input) continue;
      const text = unsaved.get(input.id)?.typed ?? setting.value;
      if (setting.kind === "flag") input.checked = (text || setting.default) === "true";
      else if (input.value !== text) input.value = text;
      // What bears on the job is never out of sight, unless the user has just folded it away.
      const [fold, news] = [input.closest("details"), text + (placed.get(input.id) ?? "")];
      if (fold && news && news !== input.dataset.shown) fold.open = true;
      input.dataset.shown = news;
      input.ariaInvalid = String(placed.has(input.id));
    }
    for (const line of page.querySelectorAll(".mistake")) {
      const words = placed.get(line.id.replace(/:mistake$/, ""));
      setText(line, words ? `✗ ${words}` : "");
    }
    const count = page.querySelectorAll(".mistake:not(:empty)").length;
    setText(button, top.title + (count ? ` ✗ ${plural(count, "mistake")}` : ""));
    page.hidden = chapter !== `${file}:${top.key}`;
    button.ariaCurrent = page.hidden ? null : "true";
  });
  for (const [kind, paths] of Object.entries(settings.offered)) {
    byId(`paths-${kind}`).replaceChildren(...paths.map((value) => make("option", { value })));
  }
}
