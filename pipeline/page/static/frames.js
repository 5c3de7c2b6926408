// The frames' screen: the watched folders, the frame on show with its verdicts, and the tools that point at it.
import { api, byId, make, notice, plotted, plural, reported, STATES, say } from "./dom.js";
import { linked } from "./links.js";
import { drawMarks, featureAt, middleOf } from "./marks.js";
import { planShown } from "./plan.js";
import { inTurn, send } from "./settings.js";
import { Viewer } from "./viewer.js";

const TOOLS = {
  inspect: { hint: "Click a dot or a line. Drag to pan; the wheel zooms." },
  zero: { hint: "Click the line that is graduation 0.", keys: ["zero"] },
  region: { hint: "Drag over the part to search, or press Enter at two corners.", keys: ["region"], drags: true },
  section: {
    hint: "Drag along a line, or press Enter at the two ends.",
    keys: ["section", "section_offset"],
    drags: true,
  },
};
const READOUT_DELAY_MS = 80;

const list = byId("frame-list");
// `wanted` is the frame on show by its name, since its number changes whenever the file does.
let [sources, sourceKey, wanted, newest, asked, frame, chosen, readout] = [[], null, null, 0, "", null, -1, 0];

const tool = () => document.querySelector("[name=tool]:checked").value;
const source = () => sources.find((each) => each.key === sourceKey);

const viewer = new Viewer(document.querySelector("#view canvas"), {
  decorate: (context, cross) =>
    drawMarks(context, viewer, { frame, chosen, tool: tool(), marks: byId("marks").checked, cross }),
  features: () => [
    ...frame.dots.map((dot) => dot.slice(0, 2)),
    ...frame.lines.map((line) => middleOf(line.strips.flat())),
  ],
  drags: () => TOOLS[tool()].drags,
  drag: reported(async (...points) => save(await api(`frames/${frame.number}/${tool()}`, { points }))),
  click: reported(click),
  hover,
});

async function save(typed) {
  const refusal = Object.values(await inTurn(() => send("job", typed)))[0];
  if (refusal) throw new Error(refusal);
  const told = Object.entries(typed).map(([key, text]) => `${key} = ${text || "automatic"}`);
  const renumbers = Object.keys(typed)[0].endsWith(".region")
    ? " Lines count from the first in the region, so check graduation 0."
    : "";
  say(`Saved in job.toml: ${told.join("; ")}.${renumbers}`);
}

async function click(point) {
  const [{ number, dots, lines }, place] = [frame, featureAt(frame, point)];
  if (place < 0 || TOOLS[tool()].drags) return;
  if (tool() === "zero") return save(await api(`frames/${number}/zero`, { line: place }));
  chosen = place;
  const told = await api(
    `frames/${number}/${lines.length ? `line/${place}` : `dot?u=${dots[place][0]}&v=${dots[place][1]}`}`,
  );
  if (frame?.number !== number || chosen !== place) return;
  const facts = told.facts.flatMap(([name, text]) => [make("dt", {}, name), make("dd", {}, text)]);
  const more = told.plot ? plotted(told.plot) : make("p", { className: "quiet" }, told.basis);
  byId("picked").replaceChildren(
    make("h3", {}, told.title ?? `Graduation ${lines[place].label}`),
    make("dl", {}, facts),
    more,
  );
}

function hover(point) {
  const [u, v] = point.map(Math.round);
  const inside = frame?.size && u >= 0 && v >= 0 && u < frame.size[0] && v < frame.size[1];
  const told = `${inside ? `u ${u}, v ${v} · ` : ""}zoom ${Math.round(100 * viewer.zoom)} %`;
  byId("pixel").textContent = told;
  clearTimeout(readout);
  if (!inside) return;
  const address = `frames/${frame.number}/level/${u}/${v}`;
  readout = setTimeout(async () => {
    const { level } = await api(address).catch(() => ({}));
    if (level && byId("pixel").textContent === told) byId("pixel").textContent = `level ${level} at ${told}`;
  }, READOUT_DELAY_MS);
}

function showVerdicts() {
  const named = (topic) => topic[0].toUpperCase() + topic.slice(1);
  const part = source()?.part;
  const waits = frame.state === "writing" || frame.state === "unchecked";
  const uncounted = frame.lines.length && !frame.numbered && "Numbers in brackets count within this frame only.";
  const notes = [...frame.notes, uncounted].filter(Boolean).map((note) => make("p", { className: "quiet" }, note));
  const parts = [
    make("h2", {}, frame.name),
    waits && notice(frame.state, `${STATES[frame.state][1]}.`, "It will be checked once it is whole."),
    frame.refusal && notice("refused", "Refused.", linked(`${frame.refusal}\nA run would stop at this frame.`, part)),
    ...frame.verdicts.map(({ topic, grade, text }) =>
      notice(grade, `${named(topic)}: ${STATES[grade][1].toLowerCase()}.`, linked(text, part)),
    ),
  ];
  byId("verdicts").replaceChildren(...parts.filter(Boolean), ...notes);
}

async function showFrame(entry, occasion) {
  const now = JSON.stringify([entry, source()?.method, occasion]);
  if (now === asked) return;
  asked = now;
  // A frame that has just changed or gone is dropped by the next listing.
  const told = entry ? await api(`frames/${entry[0]}`).catch(() => null) : null;
  if (asked !== now) return;
  if (entry && !told) asked = "";
  const marksOf = (each) => JSON.stringify([each?.number, each?.lines, each?.dots]);
  if (marksOf(told) !== marksOf(frame)) {
    chosen = -1;
    byId("picked").replaceChildren();
  }
  frame = told;
  viewer.show(frame);
  const labels = frame?.lines.map((line) => line.label) ?? [];
  const found = labels.length ? `graduations ${labels[0]} to ${labels.at(-1)}` : plural(frame?.dots.length ?? 0, "dot");
  viewer.canvas.ariaLabel = frame ? `${frame.name}: ${found}` : "No frame";
  if (frame) showVerdicts();
  else byId("verdicts").replaceChildren();
  const waiting = source()
    ? source().problem || `Waiting for frames in ${source().folder}`
    : "Name a folder of frames under Set up.";
  byId("empty").textContent = entry ? "" : waiting;
}

function showTools() {
  const ofScale = source() && source().part !== "target";
  const offered = { inspect: true, zero: source()?.counts, region: ofScale, section: ofScale };
  for (const input of document.querySelectorAll("[name=tool]")) input.disabled = !offered[input.value];
  if (!offered[tool()]) document.querySelector("[name=tool]").checked = true;
  byId("hint").textContent = TOOLS[tool()].hint;
  byId("automatic").disabled = !TOOLS[tool()].keys;
}

function showSources() {
  const [holder, keys] = [byId("sources"), String(sources.map((each) => each.key))];
  if (holder.dataset.keys !== keys) {
    const radios = sources.map(({ key }) =>
      make("label", {}, make("input", { type: "radio", name: "source", value: key }), make("span")),
    );
    holder.replaceChildren(holder.firstElementChild, ...radios);
    holder.dataset.keys = keys;
  }
  holder.querySelectorAll("input").forEach((radio, place) => {
    radio.checked = radio.value === sourceKey;
    radio.nextSibling.textContent = ` ${sources[place].title}: ${plural(sources[place].frames.length, "frame")}`;
  });
}

let occasion;
function refresh() {
  if (!source()) sourceKey = sources[0]?.key;
  const entries = source()?.frames ?? [];
  const entry = entries.find((each) => each[1] === wanted) ?? entries[0];
  wanted = entry?.[1];
  list.length = Math.min(list.length, entries.length);
  entries.forEach(([, name, state], place) => {
    const option = list.options[place] ?? list.appendChild(make("option"));
    const text = `${STATES[state][0]} ${name}${state === "good" ? "" : ` · ${STATES[state][1].toLowerCase()}`}`;
    if (option.textContent !== text) Object.assign(option, { textContent: text, title: text, value: name });
  });
  if (list.selectedIndex !== entries.indexOf(entry)) list.selectedIndex = entries.indexOf(entry);
  const counts = Object.entries(STATES).map(([state, words]) => [
    entries.filter((each) => each[2] === state).length,
    words[1].toLowerCase(),
  ]);
  byId("tally").textContent = counts.flatMap(([count, words]) => (count ? `${words}: ${count}` : [])).join(" · ");
  const [holder, plan] = [byId("plan"), JSON.stringify(source()?.plan)];
  if (holder.shown !== plan)
    holder.replaceChildren(...planShown(source()?.plan, holder.querySelector("details")?.open));
  holder.shown = plan;
  showSources();
  showTools();
  showFrame(entry, occasion);
}

// `listed` is null where nothing has changed. The frame is fetched afresh on every new `now`.
export function update(listed, now) {
  if (!listed && now === occasion && asked) return;
  [sources, occasion] = [listed ?? sources, now];
  for (const { key, frames } of sources) {
    for (const [number, name] of frames.filter(([number]) => number > newest)) {
      if (number > newest && byId("follow").checked && !viewer.band) [sourceKey, wanted] = [key, name];
      newest = Math.max(newest, number);
    }
  }
  refresh();
}

byId("sources").onchange = list.onchange = (event) => {
  if (event.target === list) wanted = list.value;
  else sourceKey = event.target.value;
  refresh();
};
byId("tools").onchange = showTools;
byId("marks").onchange = () => viewer.draw();
byId("automatic").onclick = reported(() =>
  save(Object.fromEntries(TOOLS[tool()].keys.map((key) => [`${source().part}.${key}`, ""]))),
);
byId("zoom-in").onclick = () => viewer.zoomBy(1);
byId("zoom-out").onclick = () => viewer.zoomBy(-1);
byId("zoom-fit").onclick = () => viewer.fit();
