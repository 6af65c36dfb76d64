// Joins the slider to the map, the readout and the charts.
"use strict";

const PLAYING_MS = 12_000; // for a whole replay, unless its steps would then be too long or short
const STEP_MS = { least: 50, most: 1200 };

const byId = (id) => document.getElementById(id);

/** Return a function that goes to the step at a time. */
function showReplay(replay) {
  const steps = withSites(replay);
  const slider = Object.assign(byId("slider"), { max: steps.length - 1 });
  byId("replay").hidden = false;
  byId("sampled").hidden = !steps[0].site.is_limit;
  const map = new SiteMap(byId("map"), steps[0].site);
  const pause = makePlayer(byId("play"), slider, show);
  const choose = (index) => (pause(), show(index));
  const showCharts = "at_s" in steps[0] ? showSeries : showChoices;
  const mark = showCharts(byId("charts"), replay, steps, choose);

  function show(index) {
    const step = steps[index];
    slider.value = index;
    slider.setAttribute("aria-valuetext", `${step.label}. ${step.finding}`);
    byId("position").textContent = `${index + 1} of ${steps.length}`;
    if (step.site !== map.field.site) map.setSite(step.site);
    map.show(settingAt(steps, index));
    showReadout(byId("readout"), replay, step);
    mark(index);
  }

  slider.addEventListener("input", () => choose(slider.valueAsNumber));
  show(replay.opening);
  return (timeS) => choose(steps.findLastIndex((step) => step.at_s <= timeS));
}

function showReadout(box, replay, { label, site, gain, peak, finding, tone = "", at_s, is_gap }) {
  const figures = is_gap ? [] : [`${replay.gain_name} ${amount(gain, site.power_unit)}`];
  if (peak !== undefined) {
    figures.push(`peak ${amount(peak, site.unit, 5)} (${percent(peak / site.threshold, 2)})`);
  }
  const latest = replay.events.findLastIndex((event) => event.at_s <= at_s + 1e-6);
  const event = replay.events[latest];
  box.className = `readout ${tone}`;
  box.replaceChildren(
    element("h3", {}, label),
    element("p", { class: `finding ${tone}` }, finding),
    element("p", {}, figures.join(", ")),
    element(
      "p",
      { class: "faint" },
      event ? `Last event: ${event.text}, at ${event.when ?? seconds(event.at_s)}` : "",
    ),
  );
}

/** Make `button` play the slider's steps through `show`. Return a function that pauses it. */
function makePlayer(button, slider, show) {
  const last = Number(slider.max);
  let timer = null;
  const pause = () => {
    clearInterval(timer);
    [timer, button.textContent] = [null, "Play"];
  };
  const advance = () => {
    show(Math.min(slider.valueAsNumber + 1, last));
    if (slider.valueAsNumber === last) pause();
  };
  button.addEventListener("click", () => {
    if (timer !== null) return pause();
    if (slider.valueAsNumber === last) show(0);
    timer = setInterval(advance, clamp(PLAYING_MS / (last + 1), STEP_MS.least, STEP_MS.most));
    button.textContent = "Pause";
  });
  return pause;
}

pageData().then(({ replay, outcomes, timeline }) => {
  if (outcomes.length) showOutcomes(byId("outcomes"), outcomes);
  const goTo = replay && showReplay(replay);
  if (timeline) showTimeline(byId("timeline"), timeline, goTo);
});
