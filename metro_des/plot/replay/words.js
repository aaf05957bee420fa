// Times, places and trains in words. A sentence is a list of texts and links.

const DAY = 86400;
const STANDS = 0.05; // Metres a second.

/** The time of day or, in a run that has none, the time since its start, as in +0:24:10. */
function clockAt(time) {
  const total = run.clock + time;
  const seconds = Math.floor(Math.abs(total) + 1e-6);
  const hours = Math.floor(seconds / 3600);
  const padded = part => String(part).padStart(2, "0");
  const rest = `${padded(Math.floor(seconds / 60) % 60)}:${padded(seconds % 60)}`;
  return run.clock ? `${padded(hours % 24)}:${rest}` : `${total < 0 ? "−" : "+"}${hours}:${rest}`;
}

/**
 * The seconds into the run of a time such as 8:30, 08.30.15 or 1200 s; NaN if it is none.
 * Bare digits are a time of day, as in 0830, in a run that has a clock, and otherwise seconds.
 */
function timeOf(typed) {
  const text = run.clock ? typed.trim().replace(/^(\d\d?)(\d\d)$/, "$1:$2") : typed.trim();
  const clock = /^\+?(\d+)[:.]([0-5]\d)(?:[:.]([0-5]\d))?$/.exec(text);
  if (!clock) return (run.clock ? /^\d+\s*s$/ : /^\d+\s*s?$/).test(text) ? parseInt(text, 10) : NaN;
  const time = 3600 * clock[1] + 60 * clock[2] + Number(clock[3] ?? 0) - run.clock;
  return time < run.start && time + DAY <= run.end ? time + DAY : time; // A run may pass midnight.
}

function duration(seconds) {
  const minutes = Math.floor(Math.round(seconds) / 60);
  const rest = Math.round(seconds) % 60;
  return minutes < 2 ? `${whole(seconds)} s` : `${minutes} min` + (rest ? ` ${rest} s` : "");
}

const counted = (count, what) => `${whole(count)} ${count === 1 ? "is" : "are"} ${what}`;

function whereIs(place) {
  const {from, to, share} = linkAt(place);
  const [before, after] = [from, to].map(n => run.stations[n].name);
  if (share < 0.001) return `at ${before}`;
  return share > 0.999 ? `at ${after}` : `between ${before} and ${after}`;
}

/** What an incident is, where, when and for how long. */
function noticeOf({text, start, end, train, isMoment}) {
  if (isMoment) return `${text} at ${clockAt(start)}`;
  const lasting = `for ${duration(end - start)}`;
  if (train === undefined) return `${text} from ${clockAt(start)}, ${lasting}`;
  const own = trainNumbered(train);
  const place = own && locate(own, Math.min(end - 0.2, run.end));
  const where = place ? ` ${whereIs(place)}` : "";
  return `Train ${train} broke down at ${clockAt(start)}${where}, ${lasting}`;
}

/** Why a train that is not moving stands, as the end of a sentence; or nothing in a usual stop. */
function whyItStands(train, time) {
  if (incidentsAt(time).some(each => each.train === train.number)) {
    return ["because it has broken down"];
  }
  const made = callsUpTo(train.calls, time);
  const isCalling = time < made.at(-1)?.departure;
  const call = isCalling ? made.at(-1) : train.calls[made.length];
  if (isCalling && !(time >= call.dwellEnd)) return [];
  if (isCalling && time < call.holdEnd) {
    return [`because it is held until ${clockAt(call.holdEnd)}`];
  }
  if (!call?.cause) return locate(train, time).isTurning ? [] : ["waiting for a signal"];
  const other = trainNumbered(call.heldBy);
  return [
    `waiting for ${call.cause}`,
    ...(other && other !== train ? [" (", linkTo(other), ")"] : []),
  ];
}

/** What a train is doing at a time. */
function doingOf(train, time) {
  const place = locate(train, time);
  if (!place) {
    return [
      time < train.withdrawn
        ? "It is not yet in service."
        : `It left service at ${clockAt(train.withdrawn)}.`,
    ];
  }
  if (place.speed >= STANDS) {
    const single = isOnSingleTrack(place, singleLinksAt(time)) ? ", on single track" : "";
    return [`It is running at ${whole(3.6 * place.speed)} km/h ${whereIs(place)}${single}.`];
  }
  const why = whyItStands(train, time);
  const state = place.isTurning
    ? `It is turning ${whereIs(place)}`
    : `It is standing ${whereIs(place)}`;
  return [state, ...(why.length ? [", ", ...why] : []), "."];
}

const textOf = sentence => sentence.map(part => part.textContent ?? part).join("");
const nameOf = (thing, time) =>
  thing.name + (thing.kind === "train" && run.chart ? `, ${lineOf(thing, time).name}` : "");

/** The few words that are shown when the pointer is over a train or a station. */
function tipOf(thing, time) {
  if (thing.kind === "station") {
    return (
      thing.name + (hasPassengers ? `: ${whole(waitingAt(thing, time, state.line))} waiting` : "")
    );
  }
  const load = hasPassengers ? `: ${whole(loadOf(thing, time))} aboard` : "";
  return `${nameOf(thing, time)}${load}. ${textOf(doingOf(thing, time))}`;
}
