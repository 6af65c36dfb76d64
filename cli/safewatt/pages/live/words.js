// What the page says of a charger, and of the fleet. It claims no more than has been heard.
"use strict";

const MOST_NAMED = 6;
const STATE_NAMES = {
  booting: "Starting",
  hardware: "Transmitter fault",
  storage: "Storage fault",
  twin: "Id used twice",
  admission: "Not admitted",
  left: "Shut down",
  differs: "Differs",
  joining: "Joining",
  lease: "No lease",
  limit: "New limit",
};

function listOf(ids) {
  const more = ids.length - MOST_NAMED;
  return ids.slice(0, MOST_NAMED).join(", ") + (more > 0 ? ` and ${more} more` : "");
}

function sentence(text) {
  return `${text[0].toUpperCase()}${text.slice(1)}.`;
}

function ago(timeS) {
  const [perUnit, unit] = timeS < 120 ? [1, "s"] : timeS < 7200 ? [60, "min"] : [3600, "h"];
  return `${Math.round(timeS / perUnit)}\u00a0${unit} ago`;
}

/** Return its `kind` (running, off, gone, warning or down), a `name` for its state, and `notes`. */
function describeCharger(charger, { halt }, meanings) {
  const { state, why, waiting_for: awaited } = charger;
  const notes = [];
  let [kind, name] = ["warning", STATE_NAMES[state] ?? state];
  if (state === "retired") return { kind: "gone", name: "Retired", notes };
  if (state === "unknown") return { kind: "warning", name: "Unknown", notes };
  if (state === "stopped") [kind, name] = ["off", "Stopped"];
  else if (state === "running") [kind, name] = ["running", "Running"];
  else if (state === "silent") {
    [kind, name] = ["down", "Silent"];
    notes.push(...silenceNotes(charger, halt));
  } else if (state in meanings) {
    if (["hardware", "storage", "twin"].includes(state)) kind = "down";
    notes.push(why?.text ?? sentence(charger.difference ?? meanings[state]));
  }
  if (why && (state === "running" || (state === "silent" && !halt.is_stopped))) notes.push(why.text);
  if (awaited.length && !why && state !== "running") notes.push(`Waiting for ${listOf(awaited)}.`);
  if (charger.level === null && charger.emitted !== null) {
    notes.push(`In this simulation it emits ${percent(charger.emitted)}.`);
  }
  if (halt.number && !charger.has_confirmed) {
    notes.push(`Has not confirmed the ${halt.is_stopped ? "stop" : "resume"}.`);
  }
  return { kind, name, notes };
}

function silenceNotes({ level, last_level, last_seen_s, has_confirmed }, halt) {
  const off = halt.is_stopped && has_confirmed ? "It had confirmed the stop." : "Off: its lease has run out.";
  const at = last_level === null ? "" : `, at ${percent(last_level)}`;
  return [
    level === null ? "It may still be emitting, at up to full power." : off,
    ...(last_seen_s === null ? [] : [`Last heard ${ago(last_seen_s)}${at}.`]),
  ];
}

function isAsking({ link, chargers }) {
  return link === "connecting" || (link === "live" && chargers.some((each) => each.state === "unknown"));
}

/** Return a tone, a headline and a sentence or two. `described` is from `describeCharger`. */
function describeFleet(state, described) {
  const { link, halt, unconfirmed, chargers, strangers, warnings } = state;
  if (link === "lost") {
    const text = halt.is_stopped
      ? "The stop stands, but a charger that has not had it may be on until the broker is back."
      : "The chargers may still be on. A stop given now goes out when the broker is back.";
    return ["unsafe", "Broker not answering", `It is down, out of reach or overloaded. ${text}`];
  }
  if (isAsking(state)) return ["", "Connecting", "Asking the chargers."];
  const idsOf = (isChosen) => chargers.filter(isChosen).map((each) => each.id);
  const faulty = [...idsOf((_, index) => described[index].kind === "down"), ...strangers];
  if (halt.is_stopped && unconfirmed.length) {
    const text = `${listOf(unconfirmed)} may still be on.`;
    if (!faulty.some((id) => unconfirmed.includes(id))) return ["warning", "Stopping", text];
    return ["unsafe", "Stop not confirmed", `${text} Unplug what must be off now.`];
  }
  if (halt.is_stopped) {
    const since = faulty.length ? ` Silent or faulty since then: ${listOf(faulty)}.` : "";
    return ["stopped", "Stopped", `Every charger has confirmed that it is off.${since}`];
  }
  const inService = idsOf((each) => each.state !== "retired");
  const running = idsOf((each) => each.state === "running");
  const lost = idsOf((each) => each.level === null && each.state === "silent");
  const sentences = [
    `${running.length} of ${inService.length} running.`,
    lost.length && `Silent, and may still be emitting: ${listOf(lost)}.`,
    strangers.length && `Retired or unknown, and may be on: ${listOf(strangers)}.`,
    unconfirmed.length && `Resume not confirmed by ${listOf(unconfirmed)}.`,
    ...warnings,
  ];
  const isWell = running.length === inService.length && !strangers.length;
  const headline = isWell ? "Running" : running.length ? "Partly running" : "None running";
  return [isWell && !warnings.length ? "safe" : "warning", headline, sentences.filter(Boolean).join(" ")];
}

/** `refusal` is null if the server did not answer. A stop goes out even if the server then fails. */
function describeFailure(command, refusal) {
  if (!refusal) return `The server did not answer, so the ${command} may not have been carried out.`;
  if (command === "stop" && refusal.cause === 500) return sentence(refusal.message);
  return `The ${command} was not carried out. ${refusal.message}`;
}

function describeMap({ is_simulated: isSimulated, span }, chargers) {
  const isGuess = !isSimulated && chargers.some((each) => each.level === null);
  return [
    isSimulated
      ? "The simulated field: what each transmitter emits, whether or not it is heard."
      : "Worked out from the levels that chargers report and the site's model. It is not a measurement.",
    span && `Pulses are shown as duty cycles. The limit holds ${span}.`,
    isGuess && "A charger whose level is unknown is drawn at full power, so the map may overstate.",
  ].filter(Boolean).join(" ");
}
