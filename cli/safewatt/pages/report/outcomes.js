// A campaign's runs: a mark for each seed, at the share of the optimum that it ended with.
"use strict";

function showOutcomes(container, outcomes) {
  const least = outcomes.reduce((lowest, [, , share]) => Math.min(lowest, share), 0.97);
  const seeds = {
    from: -0.5,
    to: outcomes.length - 0.5,
    leastStep: 1,
    say: (at) => outcomes[at][0],
  };
  const shares = {
    from: least - (1 - least) / 12,
    to: 1,
    say: (share) => `${amount(100 * share)}%`,
  };
  const plot = (x, y) => {
    const points = (wanted) =>
      outcomes.flatMap(([, verdict, share], at) => (verdict === wanted ? [[x(at), y(share)]] : []));
    return [
      dots(points("passed")),
      triangles([...points("unrecovered"), ...points("errored")]),
      crosses([...points("unsafe"), ...points("untrue")]),
    ];
  };
  container.hidden = false;
  container.append(
    chart("Share of the optimum after the faults, by seed", 190, seeds, shares, plot),
    element(
      "p",
      { class: "faint" },
      "A dot passed, a triangle did not recover or had an error, and a cross was unsafe or untrue.",
    ),
  );
}
