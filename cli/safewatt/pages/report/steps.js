// A replay's steps, each of which holds only what has changed. See replay.py.
"use strict";

/** Give each step the whole site as it then stands. Steps share a site until it changes. */
function withSites({ steps, extent }) {
  let site = {};
  return steps.map((step) => {
    if (step.site) {
      site = { ...site, ...step.site.values, extent };
      for (const [key, [start, count, added]] of Object.entries(step.site.splices)) {
        site[key] = site[key].slice(0, start).concat(added, site[key].slice(start + count));
      }
    }
    return { ...step, site };
  });
}

/** Return a step as the map's `show` takes it. */
function settingAt(steps, index) {
  const { site, states = {}, peaks } = steps[index];
  const power = site.chargers.map(() => 0);
  for (const { changes } of steps.slice(0, index + 1)) {
    for (const [charger, level] of changes) if (charger < power.length) power[charger] = level;
  }
  return { power, states: power.map((_, charger) => states[charger] ?? null), peaks };
}
