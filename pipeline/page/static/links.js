// The commands' messages name options and tables. On the page, each such name leads to its field.
import { make } from "./dom.js";
import { reveal } from "./form.js";
import { settings, tablesOf } from "./settings.js";

const NAMES = /(--[a-z][a-z-]*[a-z]|\[certificate[.\w]*\]|laboratory file)/;
const PART_BY_OPENING = { Calibration: "target", "Stage map": "stage" };

function fieldOf(name, parts, text) {
  const file = name === "laboratory file" ? "laboratory" : "job";
  const tables = [...tablesOf(settings.files?.[file].table)].filter((table) => table.present || !table.stage);
  const own = (key) => tables.find((table) => table.key === key)?.settings ?? [];
  const ownName = (setting) => setting.key.split(".").pop();
  const listed = text.slice(text.indexOf(name) + name.length).match(/\w+/)?.[0];
  const candidates = name.startsWith("--")
    ? parts.flatMap(own).filter((each) => ownName(each) === name.slice(2).replaceAll("-", "_"))
    : own(file === "job" ? name.slice(1, -1) : "");
  const setting = candidates.find((each) => ownName(each) === listed) ?? candidates[0];
  return setting && `${file}:${setting.key}`;
}

// `part` is the table that the text is about, where that is known.
export function linked(text, part = PART_BY_OPENING[text.split(":")[0]]) {
  const parts = [part ?? "scale", "target", "stage", "certificate", ""];
  return text.split(NAMES).map((piece, place) => {
    const id = place % 2 && fieldOf(piece, parts, text);
    const onclick = (event) => {
      event.preventDefault();
      reveal(id);
    };
    return id ? make("a", { href: "#setup", className: "option", title: "Show under Set up", onclick }, piece) : piece;
  });
}
