// The run, its results and the certificate.
import { api, ask, byId, make, notice, plotted, plural, say } from "./dom.js";
import { unsavedMistakes } from "./form.js";
import { linked } from "./links.js";
import { inTurn, settings } from "./settings.js";

const ROWS_UNSCROLLED = 30;

let [shown, asked, lastRun, drawnParts, busy] = [null, "", "", "", false];

const link = (name, text = name) => make("a", { href: `/results/${encodeURIComponent(name)}`, target: "_blank" }, text);
const listed = (texts) =>
  make(
    "ul",
    {},
    texts.map((text) => make("li", {}, linked(text))),
  );
const boxed = (state, title, texts) =>
  make("div", { className: `notice ${state}` }, make("strong", {}, title), listed(texts));

function block(part) {
  if (part.kind === "plot") return plotted(part);
  if (part.kind === "text") return make("p", {}, linked(part.text));
  const row = (tag, cells) =>
    make(
      "tr",
      {},
      cells.map((cell) => make(tag, {}, cell)),
    );
  const body = make(
    "tbody",
    {},
    part.rows.map((cells) => row("td", cells)),
  );
  const table = make("table", {}, make("caption", {}, part.caption), make("thead", {}, row("th", part.header)), body);
  return make("div", { className: part.rows.length > ROWS_UNSCROLLED ? "table long" : "table", tabIndex: 0 }, table);
}

function showResults() {
  const { files, parts, findings, outdated, made } = shown;
  const now = JSON.stringify([files, parts, findings, outdated, made]);
  if (now === drawnParts) return;
  drawnParts = now;
  if (!files.length) return byId("outcome").replaceChildren(make("p", {}, "There are no results yet."));
  const report = files.find((name) => name === "report.html") ?? files.find((name) => name.endsWith(".html"));
  const head = [
    outdated && notice("advice", "Out of date.", outdated),
    make(
      "p",
      { className: "links" },
      made && `Results of ${new Date(made).toLocaleString()}.`,
      report && link(report, "Open the full report"),
    ),
    findings.length
      ? boxed("advice", `△ ${plural(findings.length, "finding")}`, findings)
      : made && notice("good", "No findings.", ""),
  ];
  byId("outcome").replaceChildren(
    ...head.filter(Boolean),
    ...parts.flatMap((part) => [make("h2", {}, part.title), ...part.blocks.map(block)]),
    make("h2", {}, "Files"),
    make(
      "p",
      { className: "links" },
      files.map((name) => link(name)),
    ),
  );
}

function certificateState({ status, number, current, outstanding }) {
  if (status === "issued")
    return notice("good", `Certificate ${number} is issued.`, "It is never overwritten, nor are its results.");
  if (!current)
    return notice("advice", "Out of date.", "The details have changed since this was made. Make a new draft.");
  if (status === "specimen") return notice("advice", "Specimen.", "The frames are synthetic, so it cannot be issued.");
  if (outstanding.length)
    return notice("advice", "Draft.", "Settle the open points under Set up, and make a new draft.");
  return notice("good", "Draft, ready to issue.", "Read it first: an issued certificate can only be replaced.");
}

function showCertificate() {
  const { certificate, made, outdated } = shown;
  const parts = certificate
    ? [
        certificateState(certificate),
        outdated && notice("advice", "The results are out of date.", outdated),
        make("p", {}, link(certificate.file, "Open the PDF in a window of its own")),
        certificate.outstanding.length &&
          boxed("fault", `✗ ${plural(certificate.outstanding.length, "open point")}`, certificate.outstanding),
        certificate.warnings.length &&
          boxed("advice", `△ ${plural(certificate.warnings.length, "warning")}`, certificate.warnings),
      ]
    : [
        make(
          "p",
          {},
          made ? "There is no certificate yet. A draft lists what is still missing." : "Run the job first.",
        ),
      ];
  byId("certificate-state").replaceChildren(...parts.filter(Boolean));
  const src = certificate && `/results/${certificate.file}?v=${certificate.version}#navpanes=0&view=FitH`;
  if (src !== byId("preview").firstChild?.getAttribute("src")) {
    byId("preview").replaceChildren(
      ...(src ? [make("iframe", { src, title: "The certificate", loading: "lazy" })] : []),
    );
  }
}

// A button that is switched off hands the keyboard's focus on.
function enable(id, enabled, next) {
  if (!enabled && document.activeElement === byId(id)) queueMicrotask(() => byId(next).focus());
  byId(id).disabled = !enabled;
}

function showRun(run) {
  const running = run.state === "running";
  const certificate = shown?.certificate;
  enable("run", !running, "cancel");
  enable("cancel", running, "run");
  enable("draft", !running && shown?.made, "issue");
  enable(
    "issue",
    !running &&
      certificate?.status === "draft" &&
      certificate.current &&
      !certificate.outstanding.length &&
      !shown.outdated,
    "draft",
  );
  if (JSON.stringify(run) === lastRun) return;
  lastRun = JSON.stringify(run);
  Object.assign(byId("progress"), { hidden: !running, max: run.total || 1, value: run.done ?? 0 });
  // Between the counted steps the bar only shows that work goes on.
  if (run.done === run.total) byId("progress").removeAttribute("value");
  const kept = run.saved ? "It had already saved its results, whole." : "Earlier results are as they were.";
  const told = {
    running: run.label + (run.total ? `: ${run.done} of ${run.total}` : "…"),
    done: "✓ Done.",
    cancelled: `Cancelled. ${kept}`,
  };
  byId("run-state").textContent = told[run.state] ?? "";
  byId("run-problem").replaceChildren(
    run.state === "refused" ? notice("refused", "Refused.", linked(run.message)) : "",
  );
}

// The results are fetched while their screens are open, whenever they or the job have changed.
export async function update(state, visible) {
  const now = JSON.stringify([state.results, state.versions, state.names]);
  if (state.results === null) asked = "";
  else if (visible && now !== asked) {
    asked = now;
    try {
      shown = await api("results");
      showResults();
      showCertificate();
    } catch (error) {
      // A run has begun meanwhile.
      if (error.status === 409) {
        asked = "";
        return;
      }
      [shown, drawnParts] = [null, ""];
      for (const id of ["outcome", "certificate-state"]) byId(id).replaceChildren(notice("fault", "", error.message));
    }
  }
  showRun(state.run);
}

function showWarnings({ warnings }) {
  byId("certificate-problem").replaceChildren(...warnings.map((text) => notice("advice", "Note.", text)));
}

// Work starts only once the form's edits are saved, and not past one that was refused.
function onPress(id, problem, work) {
  byId(id).onclick = async () => {
    if (busy) return;
    busy = true;
    byId(problem).replaceChildren();
    try {
      await inTurn(() => {
        const [mistake] = unsavedMistakes();
        if (mistake) throw new Error(`A value under Set up is not saved. ${mistake}`);
      });
      await work();
    } catch (error) {
      say("");
      byId(problem).replaceChildren(notice("refused", "Refused.", error.message));
    }
    busy = false;
  };
}

onPress("run", "run-problem", async () => showRun(await api("run", { version: settings.files.job.version })));
byId("cancel").onclick = async () => showRun(await api("cancel", {}));
onPress("draft", "certificate-problem", async () => {
  say("Making the draft…");
  showWarnings(await api("draft", {}));
  say("The draft is made.");
});
onPress("issue", "certificate-problem", async () => {
  const { number, customer, item, version } = shown.certificate;
  const told = [
    `For ${customer}${item ? `, of ${item}` : ""}.`,
    "An issued certificate and its results are never overwritten. A mistake in it takes a replacement with a new number.",
  ];
  if (!(await ask(`Issue certificate ${number}?`, told, "Not yet", "Issue it"))) return;
  showWarnings(await api("issue", { version }));
  say(`Certificate ${number} is issued.`);
});
