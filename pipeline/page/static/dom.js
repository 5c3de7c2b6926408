// What every screen uses. Text only ever enters the page as text nodes.

export const byId = (id) => document.getElementById(id);

// Each state has a sign and a word, so that none rests on its colour.
export const STATES = {
  good: ["✓", "Good"],
  advice: ["△", "Could be better"],
  fault: ["✗", "Change this"],
  refused: ["✗", "Refused"],
  writing: ["…", "Being written"],
  unchecked: ["…", "Being checked"],
};

export function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children.flat().filter(Boolean));
  return element;
}

export function notice(state, title, text) {
  return make("p", { className: `notice ${state}` }, make("strong", {}, `${STATES[state][0]} ${title} `), text);
}

export const plural = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;

export function say(text, failed = false) {
  Object.assign(byId("status"), { textContent: failed ? `✗ ${text}` : text, className: failed ? "fault" : "" });
}

export async function api(path, body) {
  const sent = body && { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  const response = await fetch(`/api/${path}`, sent);
  const isJson = response.headers.get("Content-Type") === "application/json";
  const reply = isJson ? await response.json() : { error: await response.text() };
  if (!response.ok) throw Object.assign(new Error(reply.error), { status: response.status });
  return reply;
}

// For an event's handler: whatever goes wrong is said in the status line.
export function reported(work) {
  return async (...given) => {
    try {
      await work(...given);
    } catch (error) {
      say(error.message, true);
    }
  };
}

export function ask(question, explanation, no, yes) {
  const dialog = document.querySelector("dialog");
  byId("question").textContent = question;
  byId("explanation").replaceChildren(...explanation.filter(Boolean).map((each) => make("p", {}, each)));
  byId("no").textContent = no;
  byId("yes").textContent = yes;
  dialog.returnValue = "no";
  dialog.showModal();
  return new Promise((answer) =>
    dialog.addEventListener("close", () => answer(dialog.returnValue === "yes"), { once: true }),
  );
}

const script = (src) =>
  new Promise((onload, onerror) => document.head.append(make("script", { src, onload, onerror })));
const drawn = new Set();
let library;

// The library loads with the first plot. A plot that has left the page gives its memory back.
export function plotted(plot) {
  const figure = make("figure", {}, make("figcaption", {}, plot.caption));
  library ??= script("/static/bokeh.js").then(() => script("/static/plots.js"));
  library.then(async () => {
    for (const each of drawn) if (!each.el.isConnected && drawn.delete(each)) each.remove();
    if (figure.isConnected) drawn.add(await drawPlot(figure, plot));
  });
  return figure;
}
