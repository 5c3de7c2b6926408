// The job's two files as the server last gave them, and changes to them, one at a time.
import { api } from "./dom.js";

export const settings = { files: null, offered: null, onchange: () => {} };
let queue = Promise.resolve();

export function inTurn(work) {
  const done = queue.then(work);
  queue = done.catch(() => {});
  return done;
}

function take(reply) {
  Object.assign(settings, { files: reply.files, offered: reply.offered });
  settings.onchange();
  return reply.refused;
}

export const load = async () => take(await api("form"));

// Returns the values that were refused. Throws, having loaded the file afresh, if it was changed elsewhere.
export async function send(file, typed) {
  try {
    return take(await api(`form/${file}`, { version: settings.files[file].version, typed }));
  } catch (error) {
    if (error.status === 409) await load();
    throw error;
  }
}

export function* tablesOf(table) {
  if (!table) return;
  yield table;
  for (const inner of table.tables) yield* tablesOf(inner);
}

export function savedValue(file, key) {
  return [...tablesOf(settings.files[file].table)].flatMap((table) => table.settings).find((each) => each.key === key)
    ?.value;
}
