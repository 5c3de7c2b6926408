// The four screens, and the loop that keeps them true to the job's folder.
import { api, byId, reported, say } from "./dom.js";
import * as form from "./form.js";
import * as frames from "./frames.js";
import * as results from "./results.js";
import { inTurn, load, settings } from "./settings.js";

const POLL_MS = 250;
const SCREENS = ["setup", "frames", "results", "certificate"];

const screen = () => SCREENS.find((name) => location.hash === `#${name}`) ?? SCREENS[0];
const isStale = (versions) =>
  Object.entries(versions).some(([file, version]) => settings.files?.[file].version !== version);

function showScreen() {
  for (const name of SCREENS) {
    byId(name).hidden = name !== screen();
    document.querySelector(`a[href="#${name}"]`).ariaCurrent = name === screen() ? "page" : null;
  }
  say("");
  // Folders and files may have come or gone meanwhile.
  if (screen() === "setup") reported(inTurn)(load);
}

async function keepUp() {
  let [known, names, lost] = ["", "", false];
  for (;;) {
    try {
      const state = await api(`state?known=${known}`);
      if (lost) say("");
      if (state.sources)
        names = String(state.sources.map((each) => [each.problem, each.frames.map(([number]) => number)]));
      [known, lost] = [state.frames, false];
      if (byId("folder").textContent !== state.folder) {
        byId("folder").textContent = state.folder;
        document.title = `${state.folder.split(/[\\/]/).pop()} · opticmm`;
      }
      frames.update(state.sources, JSON.stringify([state.versions.job, state.results]));
      if (isStale(state.versions)) await inTurn(load);
      await results.update({ ...state, names }, screen() === "results" || screen() === "certificate");
    } catch (error) {
      lost = true;
      say(
        error.status ? error.message : "No answer from `opticmm serve`. Start it again, and open the new address.",
        true,
      );
    }
    await new Promise((next) => setTimeout(next, POLL_MS));
  }
}

// The token has become a cookie, and need not stay in the address bar.
history.replaceState(null, "", `/${location.hash}`);
settings.onchange = form.show;
addEventListener("hashchange", showScreen);
addEventListener("focus", () => settings.files && reported(inTurn)(load));
showScreen();
keepUp();
