// What is on show, and the address that brings it back.

const BUSIEST = {kind: "list", id: "busiest", name: "The busiest places"};
const THINGS = {
  station: run.stations,
  line: run.chart ? run.lines : [],
  train: run.trains,
  list: [BUSIEST],
};

/** The `time`, the one thing that is `chosen`, and any `line` that is shown alone. */
const state = {time: run.start, chosen: null, line: null};

/** Choose a station, a line, a train or a list; or with null, nothing. */
function choose(thing) {
  if (thing?.kind === "line") state.line = thing;
  else if (thing && !isShown(thing)) state.line = null;
  state.chosen = thing;
  showSelection();
}

/** Show one line alone or, with null, all of them. */
function showOnly(line) {
  state.line = line;
  choose(line ?? (state.chosen?.kind === "line" ? null : state.chosen));
}

/** Whether a station or a train belongs to the line that is shown alone, if there is one. */
function isShown(thing) {
  if (!state.line || thing.kind === "list") return true;
  return thing.kind === "station"
    ? thing.lines.has(state.line)
    : lineOf(thing, state.time) === state.line;
}

/** Whether an incident is on the line that is shown alone. One without a place is on every line. */
function touchesShownLine({train, links, station}) {
  const isServed = number => isShown(run.stations[number]);
  if (links) return links.some(link => link.every(isServed));
  if (station !== undefined) return isServed(station);
  const own = train === undefined ? null : trainNumbered(train);
  return !own || isShown(own);
}

/** A link that chooses a thing, and may go to a time. */
function linkTo(thing, text = thing.name, time = null) {
  const link = document.createElement("a");
  const keys = thing ? {[thing.kind]: thing.id} : {};
  if (time !== null) keys.t = Math.ceil(Math.max(time, run.start));
  link.setAttribute("href", `#${new URLSearchParams(keys)}`);
  link.append(text);
  return link;
}

/** A link to an incident: to its train or station, and to a time within it. */
function linkToIncident(incident, text = noticeOf(incident), time = null) {
  const thing =
    trainNumbered(incident.train) ?? run.stations[incident.station ?? incident.links?.[0]?.[0]];
  return linkTo(
    thing,
    text,
    time ?? (incidentsAt(state.time).includes(incident) ? null : incident.start),
  );
}

/** Go to what an address such as #t=08:30:00&train=22 names. Whatever it leaves out stays. */
function visit(address) {
  const keys = new URLSearchParams(address.slice(1));
  const time = timeOf(keys.get("t") ?? "");
  const named = kind => THINGS[kind].find(thing => thing.id === keys.get(kind));
  if (!isNaN(time)) state.time = Math.min(Math.max(time, run.start), run.end);
  state.line = named("line") ?? state.line;
  choose(named("train") ?? named("station") ?? named("list") ?? named("line") ?? state.chosen);
}

/** Put the state into the address, so that a reload or a copied link shows the same. */
function noteAddress() {
  const keys = {
    t: run.end - run.start < DAY ? clockAt(state.time).replace("+", "") : Math.floor(state.time),
  };
  for (const thing of [state.line, state.chosen]) if (thing) keys[thing.kind] = thing.id;
  try {
    history.replaceState(null, "", `#${new URLSearchParams(keys)}`.replaceAll("%3A", ":"));
  } catch {
    // A notebook's frame has no address of its own.
  }
}
