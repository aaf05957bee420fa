// The story so far of whatever has been chosen.

const LISTED = 10;

function tellStory(time) {
  const {chosen} = state;
  if (!chosen) return;
  const tell = {
    train: tellOfTrain,
    station: tellOfStation,
    line: tellOfBusiest,
    list: tellOfBusiest,
  }[chosen.kind];
  $("h2").textContent = nameOf(chosen, time);
  refill($("#facts"), facts => tell(facts, chosen, time));
}

const endOf = ({train, trip}) => train.calls.findLast(call => call.trip === trip).station;

function tellOfTrain(facts, train, time) {
  const place = locate(train, time);
  const made = callsUpTo(train.calls, time);
  const next = train.calls[made.length];
  const doing = add(facts, "p", {}, ...doingOf(train, time));
  if (place && next) doing.append(" It calls next at ", linkTo(next.station), ".");
  if (place && next && !place.path.lap && endOf(next) !== next.station) {
    doing.append(` That trip ends at ${endOf(next).name}.`);
  }
  if (!place && time < train.withdrawn) {
    doing.append(" ", linkTo(train, "Go to its start.", train.stays[0].pieces[0][0]));
  }
  if (place && hasPassengers) {
    add(
      facts,
      "p",
      {},
      `${counted(loadOf(train, time), "aboard")}, in ${whole(place.line.capacity)} places.`,
    );
  }
  for (const each of run.incidents.filter(
    each => each.train === train.number && each.start <= time,
  )) {
    add(facts, "p", {}, `${noticeOf(each)}.`);
  }
  addCalls(facts, made, time, "Station", call => linkTo(call.station));
}

function tellOfStation(facts, station, time) {
  if (hasPassengers) addQueues(facts, station, time);
  addCalls(facts, callsUpTo(station.calls, time), time, "Train", call => [
    linkTo(call.train, call.train.id),
    run.chart ? ` ${lineOf(call.train, call.arrival).name}` : "",
    endOf(call) === station ? ", ends here" : ` to ${endOf(call).name}`,
  ]);
}

/** The latest first. Who boards and who is left behind is known once the train has gone. */
function addCalls(facts, calls, time, heading, nameOfCall) {
  const rows = calls
    .slice(-LISTED)
    .reverse()
    .map(call => [
      clockAt(call.arrival),
      nameOfCall(call),
      call.off,
      ...(time < call.departure ? [null, null] : [call.on, call.left]),
    ]);
  if (!hasPassengers) {
    return addTable(
      facts,
      ["Arrived", heading],
      rows.map(row => row.slice(0, 2)),
    );
  }
  addTable(facts, ["Arrived", heading, "Off", "On", "Left"], rows);
  if (rows.length) add(facts, "small", {}, "Left: passengers who were left behind.");
}

/** The longest queues, the fullest trains, those that are held up, and the incidents. */
function tellOfBusiest(facts, _, time) {
  const trains = run.trains.filter(train => isShown(train) && locate(train, time));
  const waiting = station => waitingAt(station, time, state.line);
  const named = train => linkTo(train, nameOf(train, time));
  const where = train => whereIs(locate(train, time));
  add(
    facts,
    "p",
    {},
    `${whole(trains.length)} ${trains.length === 1 ? "train is" : "trains are"} in service.`,
  );
  const stations = highest(run.stations, LISTED, waiting);
  addTable(
    facts,
    ["Station", "Waiting"],
    stations.map(each => [linkTo(each), waiting(each)]),
  );
  const fullest = highest(
    trains,
    LISTED / 2,
    train => loadOf(train, time) / lineOf(train, time).capacity,
  );
  addTable(
    facts,
    ["Fullest trains", "", "Aboard"],
    fullest.map(each => [named(each), where(each), loadOf(each, time)]),
  );
  const heldUp = trains.filter(
    train => locate(train, time).speed < STANDS && whyItStands(train, time).length,
  );
  addTable(
    facts,
    ["Held up", ""],
    heldUp
      .slice(0, LISTED)
      .map(each => [named(each), [`${where(each)}, `, ...whyItStands(each, time)]]),
  );
  addTable(
    facts,
    ["Incidents"],
    run.incidents
      .filter(touchesShownLine)
      .slice(0, 5 * LISTED)
      .map(each => [linkToIncident(each)]),
  );
}
