// The exposure map.
//
//   const map = new SiteMap(container, site);  // `site` is from `map_data` in data.py
//   map.show({ power, states, peaks });
//   map.setSite(changedSite);                  // keeps the view; `show` must follow
//
// power    For each of the site's chargers, in order, a fraction of its full power.
// states   Optional. For each charger, null or { text, mark }. A mark is "down", "warning" or null.
// peaks    Optional. Each is { at: [x, y], text, is_over }.
//
// The map draws at the browser's next frame, and counts its drawings in the container's `data-drawn`.
"use strict";

const MAP_HELP =
  "Map. Arrow keys move it, plus and minus zoom, 0 shows it all, and N and P step through the chargers.";

class SiteMap {
  #container;
  #canvas = element("canvas", { tabindex: 0, role: "application", "aria-label": MAP_HELP });
  #scale = element("div", { class: "map-scale" });
  #details = element("div", { class: "map-details", role: "status", hidden: "" });
  #legend = element("div", { class: "map-legend" });
  #heat = new Heat();
  #floorImage = new Image();
  #setting = { power: [], states: [], peaks: [] };
  #pointed = null; // { place, charger }, where the charger is null unless chosen by key
  #isDue = false;

  constructor(container, site) {
    this.#container = container;
    this.view = new View(site.extent);
    const moved = () => {
      this.#pointed = null;
      this.#drawSoon();
    };
    const frame = element("div", { class: "map-frame" });
    frame.append(this.#canvas, this.#buttons(moved), this.#scale, this.#details);
    const [left, bottom, right, top] = site.extent;
    frame.style.aspectRatio = clamp((right - left) / (top - bottom), 0.9, 2.4);
    container.classList.add("map");
    container.replaceChildren(frame, this.#legend);
    followPointers(this.#canvas, this.view, moved, (pixel) => this.#point(pixel));
    followKeys(this.#canvas, this.view, moved, (step) => this.#stepThroughChargers(step));
    this.#canvas.addEventListener("blur", () => this.#point(null));
    this.#floorImage.addEventListener("load", () => this.#drawSoon());
    new ResizeObserver(() => this.#drawSoon()).observe(frame);
    this.setSite(site);
  }

  setSite(site) {
    const url = site.floor_plan?.url;
    if (url && url !== this.field?.site.floor_plan?.url) this.#floorImage.src = url;
    this.field = new ExposureField(site);
    this.view.extent = site.extent;
    this.#pointed = null;
    this.show({ power: site.chargers.map(() => 0) });
  }

  show({ power, states = [], peaks = [] }) {
    this.#setting = { power, states, peaks };
    this.#drawSoon();
  }

  #buttons(moved) {
    const actions = [
      ["+", "Zoom in", () => this.view.zoomBy(ZOOM_STEP)],
      ["−", "Zoom out", () => this.view.zoomBy(1 / ZOOM_STEP)],
      ["Fit", "Fit the whole site", () => this.view.fit()],
    ];
    const buttons = actions.map(([text, label, act]) => {
      const button = element("button", { type: "button", title: label, "aria-label": label }, text);
      button.addEventListener("click", () => (act(), moved()));
      return button;
    });
    return element("div", { class: "map-buttons" }, ...buttons);
  }

  #point(pixel) {
    this.#pointed = pixel && { place: this.view.toSite(...pixel), charger: null };
    this.#showDetails();
  }

  #stepThroughChargers(step) {
    const { chargers } = this.field.site;
    const from = this.#pointed?.charger ?? (step > 0 ? -1 : 0);
    const charger = (from + step + chargers.length) % chargers.length;
    const { x, y } = chargers[charger];
    if (!this.view.inSight([{ x, y }]).length) Object.assign(this.view, { x, y });
    this.#pointed = { place: [x, y], charger };
    this.#drawSoon();
  }

  #showDetails() {
    this.#details.hidden = true;
    if (!this.#pointed) return;
    const { place, charger } = this.#pointed;
    const lines = detailsAt(this.view, this.field, this.#setting, place, charger);
    showDetails(this.#details, this.view, lines, this.view.toScreen(...place));
  }

  #drawSoon() {
    if (this.#isDue) return;
    this.#isDue = true;
    requestAnimationFrame(() => {
      this.#isDue = false;
      this.#draw();
    });
  }

  #draw() {
    const { view, field } = this;
    [view.width, view.height] = [this.#canvas.clientWidth, this.#canvas.clientHeight];
    if (!view.width || !view.height) return;
    const context = sharpContext(this.#canvas, view.width, view.height);
    this.#heat.draw(context, view, field, this.#setting.power);
    if (field.site.floor_plan && this.#floorImage.naturalWidth) {
      drawFloorPlan(context, view, field.site.floor_plan, this.#floorImage);
    }
    const hasDevices = drawThings(context, view, field, this.#setting);
    showScale(this.#scale, view);
    this.#legend.replaceChildren(
      colourKey(field.site),
      symbolKey(field, this.#setting, hasDevices),
    );
    this.#showDetails();
    // Until the map is zoomed, a finger that moves up or down scrolls the page.
    this.#canvas.style.touchAction = view.zoom > 1 ? "none" : "pan-y";
    this.#container.dataset.drawn = Number(this.#container.dataset.drawn ?? 0) + 1;
  }
}
