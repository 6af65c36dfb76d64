// The live page asks its server how the fleet stands, for as long as the page is in sight.
"use strict";

const ASK_EVERY_MS = 750;
const PATIENCE_MS = 4000;

const byId = (id) => document.getElementById(id);

class Refusal extends Error {}

class LivePage {
  #token = takeToken();
  #site = null;
  #map = null;
  #halt = null; // as the page last showed it
  #drawn = "";
  #heardAt = null;
  #chargers = []; // as last shown

  async run() {
    if (!this.#token) return this.#showNoAccess();
    byId("stop").addEventListener("click", () => this.#command("stop", "/stop"));
    byId("resume").addEventListener("click", () => {
      this.#command("resume", `/resume?number=${this.#halt.number}`);
    });
    for (;;) {
      try {
        this.#show(await (await this.#request("GET", `/state?site=${this.#site?.number}`)).json());
      } catch (error) {
        if (error instanceof Refusal && error.cause === 403) return this.#showNoAccess();
        this.#showNoServer();
      }
      await new Promise((done) => setTimeout(done, ASK_EVERY_MS));
      if (document.hidden) {
        this.#showNotLive("", "Paused", "This page asks only while it is in sight.");
        await new Promise((done) => document.addEventListener("visibilitychange", done, { once: true }));
      }
    }
  }

  async #request(method, path) {
    const headers = { Authorization: `Bearer ${this.#token}` };
    const response = await fetch(path, { method, headers, signal: AbortSignal.timeout(PATIENCE_MS) });
    if (!response.ok) throw new Refusal(await response.text(), { cause: response.status });
    return response;
  }

  async #command(what, path) {
    const failure = byId("failure");
    failure.hidden = true;
    try {
      await this.#request("POST", path);
    } catch (error) {
      failure.textContent = describeFailure(what, error instanceof Refusal ? error : null);
      failure.hidden = false;
      failure.scrollIntoView({ block: "center" });
    }
  }

  #show(state) {
    if (state.site) this.#takeSite(state.site);
    const { is_simulated: isSimulated, meanings } = this.#site;
    const described = state.chargers.map((charger) => describeCharger(charger, state, meanings));
    const isHeard = state.link === "live" && !isAsking(state);
    [this.#halt, this.#heardAt] = [state.halt, new Date()];
    this.#showVerdict(...describeFleet(state, described));
    byId("resume").disabled = !state.halt.is_stopped;
    byId("map-card").classList.toggle("stale", !isHeard && !isSimulated);
    byId("table-card").classList.toggle("stale", state.link !== "live");
    showChargers(byId("chargers"), state.chargers, described);
    if (isHeard || isSimulated || this.#drawn) this.#draw(state.chargers, described);
    this.#showDevices(state.devices, isHeard);
    this.#chargers = state.chargers;
  }

  /** While levels change there is no new count, and the last one stays, dimmed. */
  #showDevices(words, isHeard) {
    const box = byId("devices");
    box.hidden = !isHeard || (box.hidden && !words);
    box.style.opacity = words ? "" : "0.4";
    if (words) [box.querySelector("b").textContent, box.lastElementChild.textContent] = words;
  }

  #takeSite(site) {
    this.#site = site;
    this.#drawn = "";
    byId("name").textContent = site.name;
    byId("about").textContent = site.is_simulated
      ? "Simulated fleet. No real transmitter is on."
      : "Deployed fleet. A stop lasts until you resume, even across reboots.";
    byId("controls").hidden = byId("fleet").hidden = false;
    if (this.#map) this.#map.setSite(site.map);
    else this.#map = new SiteMap(byId("map"), site.map);
  }

  #draw(chargers, described) {
    const levels = chargers.map((each) => each.emitted ?? each.level);
    const power = levels.map((level) => level ?? 1);
    const states = described.map(({ kind, name }, index) => ({
      text: name,
      mark: kind === "down" || kind === "warning" ? kind : null,
      note: levels[index] === null ? "unknown" : kind === "gone" ? "retired" : null,
    }));
    byId("caption").textContent = describeMap(this.#site, chargers);
    const drawn = JSON.stringify([power, states]);
    if (drawn !== this.#drawn) this.#map.show({ power, states });
    this.#drawn = drawn;
  }

  #showNoServer() {
    const since = this.#heardAt ? ` since ${this.#heardAt.toLocaleTimeString()}` : "";
    const advice = this.#site?.is_simulated
      ? "The run may have ended."
      : "The chargers may still be on. To switch them off, run safewatt stop.";
    this.#showNotLive("unsafe", "No connection", `No answer from this page's server${since}. ${advice}`);
  }

  #showNoAccess() {
    byId("controls").hidden = byId("fleet").hidden = true;
    this.#showVerdict("warning", "No access", "Open the whole link that Safewatt printed. Each run has a new one.");
  }

  #showNotLive(...verdict) {
    this.#showVerdict(...verdict);
    byId("resume").disabled = true;
    for (const card of ["map-card", "table-card"]) byId(card).classList.add("stale");
    if (!this.#site) return;
    const chargers = this.#chargers.map(({ id }) => ({ id, state: "unknown", level: null, emitted: null }));
    const described = chargers.map((each) => describeCharger(each, {}, {}));
    showChargers(byId("chargers"), chargers, described);
    this.#showDevices(null, false);
    if (this.#drawn) this.#draw(chargers, described);
  }

  /** A screen reader speaks at each change, so make none that is idle. */
  #showVerdict(tone, headline, text) {
    const [verdict, parts] = [byId("verdict"), [element("strong", {}, headline), element("p", {}, text)]];
    verdict.className = `verdict ${tone}`;
    if (verdict.textContent !== headline + text) verdict.replaceChildren(...parts);
    document.title = `${headline} · ${this.#site?.name ?? "Safewatt"}`;
  }
}

/** Move the token out of the address bar, where it would be seen and shared, into this tab. */
function takeToken() {
  let token = location.hash.slice(1);
  try {
    token ||= sessionStorage.getItem("token");
    if (token) sessionStorage.setItem("token", token);
    history.replaceState(null, "", "/");
  } catch {
    // With storage blocked, the link must stay as it is to survive a reload.
  }
  return token;
}

addEventListener("hashchange", () => location.reload());
new LivePage().run();
