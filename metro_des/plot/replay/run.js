// The run, and what can be looked up in it. Each station, line and train has a `kind` and an `id`.

const run = JSON.parse($("#run").textContent);
const sampleAt = time => Math.floor((time - run.start) / run.step);

/** The rows of a table that `packing.py` has made into one list of whole numbers. */
function unpack(numbers, table) {
  const {digits, running} = run.packing[table];
  const sums = digits.map(() => 0);
  const rows = [];
  for (let first = 0; first < numbers.length; first += digits.length) {
    rows.push(
      digits.map((places, column) => {
        sums[column] = numbers[first + column] + (column < running ? sums[column] : 0);
        return sums[column] / 10 ** places;
      }),
    );
  }
  return rows;
}

function unpackTrain(train) {
  Object.assign(train, {kind: "train", id: String(train.number), name: `Train ${train.number}`});
  train.load = unpack(train.load, "load");
  train.calls = unpack(train.calls, "calls").map(
    ([arrival, departure, trip, station, off, on, left]) => ({
      arrival,
      departure,
      trip,
      station: run.stations[station],
      off,
      on,
      left,
      train,
    }),
  );
  for (const [call, dwellEnd, holdEnd, cause, heldBy] of train.waits) {
    Object.assign(train.calls[call], {dwellEnd, holdEnd, cause: run.causes[cause], heldBy});
  }
  for (const call of train.calls) call.station.calls.push(call);
  for (const stay of train.stays) {
    Object.assign(stay, {path: run.paths[stay.path], pieces: unpack(stay.pieces, "pieces")});
  }
}

run.lines.forEach((line, number) => Object.assign(line, {kind: "line", id: line.name, number}));
run.stations.forEach((station, number) =>
  Object.assign(station, {
    kind: "station",
    id: station.name,
    number,
    platforms: [],
    calls: [],
    lines: new Set(),
  }),
);
for (const path of run.paths) {
  for (const n of path.stations) run.stations[n].lines.add(run.lines[path.line]);
}
for (const platform of run.platforms) run.stations[platform.station].platforms.push(platform);
for (const station of run.stations) station.waiting = sumOf(station.platforms);
run.trains.forEach(unpackTrain);
for (const station of run.stations) station.calls.sort((a, b) => a.arrival - b.arrival);

/** The number waiting on some platforms together, at each sample. */
function sumOf(platforms) {
  return Array.from({length: sampleAt(run.end) + 1}, (_, sample) =>
    platforms.reduce((sum, platform) => sum + platform.waiting[sample], 0),
  );
}

/** How many of some items, which are in order, have a `key` of at most `value`. */
function countUpTo(items, value, key = item => item[0]) {
  let low = 0;
  let high = items.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (key(items[middle]) <= value) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** The few items with the highest score above 0, from the highest down. */
function highest(items, count, score) {
  const scored = items.map(item => [score(item), item]).filter(([value]) => value > 0);
  return scored
    .sort((a, b) => b[0] - a[0])
    .slice(0, count)
    .map(([, item]) => item);
}

const latest = (items, value, key) => items[countUpTo(items, value, key) - 1];
const largest = numbers => numbers.reduce((most, number) => Math.max(most, number), 0);
const trainNumbered = number => run.trains.find(train => train.number === number);
const loadOf = (train, time) => latest(train.load, sampleAt(time))[1];
const callsUpTo = (calls, time) =>
  calls.slice(
    0,
    countUpTo(calls, time, call => call.arrival),
  );
const stayOf = (train, time) => latest(train.stays, time, each => each.pieces[0][0]);
const lineOf = (train, time) => run.lines[(stayOf(train, time) ?? train.stays[0]).path.line];
const incidentsAt = time => run.incidents.filter(each => each.start <= time && time < each.end);
const hasPassengers =
  run.trains.some(train => train.calls.some(call => call.on || call.off)) ||
  run.platforms.some(platform => largest(platform.waiting));

/** The number waiting at a station, or only on the platforms of one line. */
function waitingAt(station, time, line = null) {
  if (!line) return station.waiting[sampleAt(time)];
  const own = station.platforms.filter(each => each.lines.includes(line.number));
  return own.reduce((sum, each) => sum + each.waiting[sampleAt(time)], 0);
}

/** The links on which both directions share one track at a time, and on which lines they do. */
function singleLinksAt(time) {
  const closures = incidentsAt(time).filter(each => each.kind === "single-line");
  const ofClosure = ({links, line}) =>
    links.map(([from, to]) => ({
      from,
      to,
      line,
      goesOn: links.some(link => link[0] === to && link[1] !== from),
    }));
  return [
    ...run.singleTrack.map(([from, to, line]) => ({from, to, line})),
    ...closures.flatMap(ofClosure),
  ];
}

/**
 * A train's place at a time, from the same pieces of motion as `trajectories()`.
 * Between two stays on the running line it is turning, where the first of them ended.
 */
function locate(train, time) {
  const stay = stayOf(train, time);
  if (!stay || time >= train.withdrawn) return null;
  const [start, origin, initial, acceleration] = latest(stay.pieces, time);
  const elapsed = Math.min(time, stay.end) - start;
  const {path} = stay;
  const speed = Math.max(initial + acceleration * elapsed, 0);
  const along = origin + ((initial + speed) / 2) * elapsed;
  return {path, along, speed, line: run.lines[path.line], isTurning: time >= stay.end};
}

/** The link that a place is on, and the share of it that lies behind. */
function linkAt({path: {stations, positions, lap}, along}) {
  if (lap) along = positions[0] + ((((along - positions[0]) % lap) + lap) % lap);
  const last = positions.length - (lap ? 1 : 2);
  const place = Math.min(Math.max(countUpTo(positions, along - 0.2, x => x) - 1, 0), last);
  const end = positions[place + 1] ?? positions[0] + lap;
  const share = (along - positions[place]) / (end - positions[place]);
  return {from: stations[place], to: stations[(place + 1) % stations.length], share};
}

/** Whether a train is on a single link. A station has two tracks, unless a closure `goesOn`. */
function isOnSingleTrack(place, links) {
  const {from, to, share} = linkAt(place);
  const line = place.path.line;
  return (
    share > 0.001 &&
    links.some(
      link =>
        link.from === from &&
        link.to === to &&
        (link.line ?? line) === line &&
        (share < 0.999 || link.goesOn),
    )
  );
}
