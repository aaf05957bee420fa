// The history of a station's queues, with a chart for each platform.

const HISTORY = {width: 350, height: 74, left: 38, top: 7, bottom: 56};

/** All of a station's charts have one scale, so that they can be compared. */
function addQueues(facts, station, time) {
  const most = largest(station.waiting);
  const when = run.start + run.step * station.waiting.indexOf(most);
  add(
    facts,
    "p",
    {},
    `${counted(waitingAt(station, time), "waiting")}.`,
    most ? ` The most is ${whole(most)}, at ${clockAt(when)}.` : "",
  );
  const platforms = station.platforms.filter(each => largest(each.waiting));
  const top = roundedUp(largest(platforms.map(each => largest(each.waiting))));
  for (const platform of platforms) {
    const heading = add(facts, "h3");
    add(heading, "span", {class: "platform"}, platform.name);
    add(heading, "span", {class: "number"}, `${whole(platform.waiting[sampleAt(time)])} waiting`);
    addHistory(facts, platform, top, time);
  }
}

function addHistory(facts, platform, most, time) {
  const {width, height, left, top, bottom} = HISTORY;
  const x = at => (left + ((width - left) * (at - run.start)) / (run.end - run.start)).toFixed(1);
  const y = count => (bottom - ((bottom - top) * count) / most).toFixed(1);
  const chart = add(facts, "svg", {
    class: "history",
    viewBox: `0 0 ${width} ${height}`,
    role: "img",
    "aria-label": `The number waiting for ${platform.name}, through the run`,
  });
  platform.outline ??= platform.waiting
    .map((count, n) => `${x(run.start + n * run.step)},${y(count)}`)
    .join(" ");
  const fill =
    run.chart && platform.lines.length === 1 ? run.lines[platform.lines[0]].colour : "#d55e00";
  add(chart, "polygon", {
    points: `${left},${bottom} ${platform.outline} ${width},${bottom}`,
    fill,
    opacity: 0.8,
  });
  for (const count of [0, most]) {
    add(chart, "line", {
      x1: left - 3,
      x2: width,
      y1: y(count),
      y2: y(count),
      opacity: count ? 0.4 : 1,
    });
    add(chart, "text", {x: left - 5, y: y(count), dy: 4, "text-anchor": "end"}, whole(count));
  }
  ["start", "middle", "end"].forEach((anchor, n) => {
    const at = run.start + (n * (run.end - run.start)) / 2;
    add(chart, "line", {x1: x(at), x2: x(at), y1: bottom, y2: bottom + 3});
    add(
      chart,
      "text",
      {x: x(at), y: height - 3, "text-anchor": anchor},
      clockAt(at).replace(/:00$/, ""),
    );
  });
  add(chart, "line", {class: "now", x1: x(time), x2: x(time), y1: top, y2: bottom});
}

/** The least of 1, 2, 5, 10, 20, ... that is not below a count. */
function roundedUp(count) {
  const power = 10 ** Math.floor(Math.log10(Math.max(count, 1)));
  return power * [1, 2, 5, 10].find(step => step * power >= count);
}
