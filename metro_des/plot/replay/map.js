// A network, as a map. The lines and the names are drawn again only when the view moves.

const ALARM = "#c1121f";
const CHOSEN = "#0072b2";
const QUEUE = "rgb(213 94 0 / .42)";
const FADED = "#e8e8e8";
const FINGER = 20; // The pixels by which a click may miss.

class NetworkMap {
  constructor(view) {
    Object.assign(this, {view, isStale: true, isFollowing: true, bundles: new Map(), featured: []});
    view.classList.add("map");
    this.layers = ["lines", "trains", "names"].map(id =>
      add(view, "canvas", {id}).getContext("2d"),
    );
    const top = this.layers[2].canvas;
    const {points, bundles} = run.chart;
    setAll(top, {tabindex: 0, role: "img", "aria-label": "A map of the trains and queues"});
    const size = [0, 1].map(axis => largest(points.map(point => point[axis])));
    this.camera = new Camera(
      top,
      size,
      () => this.moved(),
      () => (this.isFollowing = false),
    );
    this.names = new Names(this.layers[2]);
    for (const [from, to, lines] of bundles) {
      this.bundles.set(this.key(from, to), {lines, side: 1});
      this.bundles.set(this.key(to, from), {lines, side: -1});
      for (const [own, other] of [
        [from, to],
        [to, from],
      ].map(pair => pair.map(n => run.stations[n]))) {
        (own.neighbours ??= []).push(other);
        own.strands = Math.max(own.strands ?? 1, lines.length);
      }
    }
    const lengths = bundles.map(([from, to]) => distance(points[from], points[to]));
    this.usualLink = lengths.sort((a, b) => a - b)[lengths.length >> 1];
    this.rankStations();
    this.addButtons();
    this.addKeys();
  }

  get wasDragged() {
    return this.camera.dragged > Camera.STILL;
  }

  key(from, to) {
    return from * run.stations.length + to;
  }

  pointOf(station) {
    return run.chart.points[station.number];
  }

  /** Busy stations, junctions and termini are the first to be named. */
  rankStations() {
    for (const station of run.stations) {
      station.weight = station.calls.reduce((sum, call) => sum + 1 + call.on + call.off, 0);
      station.weight *= station.neighbours?.length ?? 0;
    }
    this.mostWaiting = Math.max(largest(run.stations.map(each => largest(each.waiting))), 50);
    const byWeight = [...run.stations].sort((a, b) => b.weight - a.weight);
    const ends = run.paths.flatMap(({stations}) => [stations[0], stations.at(-1)]);
    this.ranked = [
      ...new Set([...byWeight.slice(0, 8), ...ends.map(n => run.stations[n]), ...byWeight]),
    ];
  }

  addButtons() {
    const box = add(this.view, "div", {id: "zoom"});
    const {camera} = this;
    const buttons = [
      ["+", "Zoom in", () => camera.zoomBy(1.6)],
      ["−", "Zoom out", () => camera.zoomBy(1 / 1.6)],
      ["All", "Show all", () => camera.showAll()],
    ];
    for (const [text, label, act] of buttons) {
      add(box, "button", {"aria-label": label}, text).addEventListener("click", act);
    }
  }

  addKeys() {
    addLineKeys();
    if (run.chart.caption) addKey("", run.chart.caption);
    if (run.incidents.some(each => each.kind === "single-line")) {
      addKey(
        `height: 9px; background: repeating-linear-gradient(90deg, ${ALARM}60 0 4px, #fff 0 7px)`,
        "One track closed",
      );
    }
    if (!hasPassengers) return;
    addKey(
      "height: 8px; border: 1px solid; background: linear-gradient(to right, #555 60%, #fff 0)",
      "A train, 60% full",
    );
    this.keyQueue = 10 ** Math.floor(Math.log10(this.mostWaiting / 3));
    this.keyMark = addKey(
      `border-radius: 50%; background: ${QUEUE}`,
      `${whole(this.keyQueue)} waiting`,
    );
  }

  resize() {
    const {clientWidth: width, clientHeight: height} = this.view;
    const ratio = Math.min(devicePixelRatio, 2);
    Object.assign(this, {width, height});
    for (const layer of this.layers) {
      Object.assign(layer.canvas, {width: width * ratio, height: height * ratio});
      layer.scale(ratio, ratio);
    }
    const isFirst = !this.camera.fit;
    this.camera.resize(width, height);
    // On a phone, a large network starts with its busiest part in view.
    const closer = Math.min(16 / (this.usualLink * this.camera.fit), 3);
    if (isFirst && width <= 600 && closer > 1.2) {
      this.camera.look(this.pointOf(this.ranked[0]), closer);
    }
    if (!this.keyMark) return;
    const across = `${2 * this.swell(this.keyQueue)}px`;
    Object.assign(this.keyMark.style, {width: across, height: across});
  }

  /** However many moves there are between two frames, it is drawn once. */
  moved() {
    if (!this.isStale) requestAnimationFrame(() => this.isStale && this.draw(state.time));
    this.isStale = true;
  }

  /** A circle's area is in proportion to its queue, at any zoom. */
  swell(waiting) {
    return Math.min(this.width / 18, 36) * Math.sqrt(waiting / this.mostWaiting);
  }

  /** The ends of one line's strand of a link, on the screen, and the way that it points. */
  strand(from, to, line, aside = 0) {
    const [a, b] = [run.stations[from].at, run.stations[to].at];
    const length = distance(a, b) || 1;
    const [dx, dy] = [(b[0] - a[0]) / length, (b[1] - a[1]) / length];
    const {lines, side} = this.bundles.get(this.key(from, to));
    const left = side * (lines.indexOf(line) - (lines.length - 1) / 2) * this.pen * 1.15 + aside;
    return {x: a[0] + dy * left, y: a[1] - dx * left, dx, dy, length};
  }

  draw(time) {
    if (this.isStale) this.drawRailway();
    this.placeTrains(time);
    const followed = this.isFollowing && state.chosen?.kind === "train" && state.chosen.at;
    if (followed && this.camera.reveal(followed)) {
      this.drawRailway();
      this.placeTrains(time);
    }
    const layer = this.layers[1];
    const incidents = incidentsAt(time);
    layer.clearRect(0, 0, this.width, this.height);
    this.drawIncidents(layer, incidents);
    layer.fillStyle = QUEUE;
    for (const station of this.inView) {
      station.swell = this.swell(waitingAt(station, time, state.line));
      circle(layer, station.at, station.swell).fill();
    }
    for (const train of this.trainsInView) this.drawTrain(layer, train, time);
    const broken = this.trainsInView.filter(train =>
      incidents.some(each => each.train === train.number),
    );
    for (const train of broken) ring(layer, train.at, this.train.long, ALARM);
    if (state.chosen?.at) ring(layer, state.chosen.at, 3 * this.pen + 6, CHOSEN);
    this.drawNames();
  }

  /** The chosen station and the longest queues in view are always named. */
  drawNames() {
    const chosen = this.inView.filter(station => station === state.chosen);
    const longest = highest(this.inView, 3, station => (station.swell > 8 ? station.swell : 0));
    const featured = [...new Set([...chosen, ...longest])];
    const isSame =
      featured.length === this.featured?.length &&
      featured.every(each => this.featured.includes(each));
    if (!isSame) this.names.draw(this, (this.featured = featured));
  }

  drawRailway() {
    const layer = this.layers[0];
    const {points, bundles, walks} = run.chart;
    Object.assign(this, {isStale: false, featured: null});
    this.pen = Math.min(Math.max((this.usualLink * this.camera.scale) / 14, 1.3), 5);
    this.train = {wide: 1.25 * this.pen + 1.4, long: 2.5 * (1.25 * this.pen + 1.4)};
    run.stations.forEach((station, number) => (station.at = this.camera.toScreen(points[number])));
    this.inView = this.ranked.filter(station => isShown(station) && this.isInView(station.at));
    layer.clearRect(0, 0, this.width, this.height);
    layer.lineCap = "round";
    layer.setLineDash([1, 4]);
    for (const pair of state.line ? [] : walks) {
      stroke(layer, ...pair.map(n => run.stations[n].at), "#777", 1.5);
    }
    layer.setLineDash([]);
    const strands = bundles.flatMap(([from, to, lines]) => lines.map(line => [from, to, line]));
    const isFaded = ([, , line]) => Boolean(state.line) && state.line.number !== line;
    for (const strand of strands.sort((a, b) => isFaded(b) - isFaded(a))) {
      const {x, y, dx, dy, length} = this.strand(...strand);
      const colour = isFaded(strand) ? FADED : run.lines[strand[2]].colour;
      stroke(layer, [x, y], [x + dx * length, y + dy * length], colour, this.pen);
    }
    Object.assign(layer, {
      fillStyle: "#fff",
      strokeStyle: "#333",
      lineWidth: Math.min(this.pen / 2.5, 1.4),
    });
    for (const station of this.inView) {
      circle(layer, station.at, this.radiusOf(station)).fill();
      layer.stroke();
    }
  }

  radiusOf(station) {
    return this.pen * (0.35 + 0.58 * (station.strands ?? 1));
  }

  isInView([x, y]) {
    return x > -40 && y > -40 && x < this.width + 40 && y < this.height + 40;
  }

  /** A closed stretch has a red band, which is broken where one track is still open. */
  drawIncidents(layer, incidents) {
    for (const {links = [], station, kind} of incidents) {
      const isSingle = kind === "single-line";
      const wide = 5 * this.pen + 4;
      layer.lineCap = isSingle ? "butt" : "round";
      layer.setLineDash(isSingle ? [4, 3] : []);
      for (const pair of links.filter(
        ([from, to]) => from < to || !links.some(([a, b]) => a === to && b === from),
      )) {
        stroke(layer, ...pair.map(n => run.stations[n].at), `${ALARM}60`, wide);
      }
      layer.setLineDash([]);
      if (station !== undefined) ring(layer, run.stations[station].at, 3 * this.pen + 4, ALARM);
    }
  }

  /** A train runs on the right of its line, or in the middle where there is only one track. */
  placeTrains(time) {
    const single = singleLinksAt(time);
    const {wide, long} = this.train;
    for (const train of run.trains) {
      const place = (train.place = isShown(train) ? locate(train, time) : null);
      train.at = null;
      if (!place) continue;
      const {from, to, share} = linkAt(place);
      const isCentred = place.isTurning || isOnSingleTrack(place, single);
      const {x, y, dx, dy, length} = this.strand(
        from,
        to,
        place.path.line,
        isCentred ? 0 : -0.62 * wide,
      );
      const along = share * length + (place.isTurning ? long : -long / 2);
      Object.assign(train, {at: [x + dx * along, y + dy * along], heading: [dx, dy]});
    }
    this.trainsInView = run.trains.filter(train => train.at && this.isInView(train.at));
  }

  /** A train fills from the back. One that is turning is pale. */
  drawTrain(layer, train, time) {
    const {
      at,
      heading,
      place: {line, isTurning},
    } = train;
    const {wide, long} = this.train;
    const full = hasPassengers ? loadOf(train, time) / line.capacity : 1;
    const point = part => at.map((middle, axis) => middle + heading[axis] * long * (part - 0.5));
    const edge = Math.min(wide / 5, 1.2);
    const inset = edge / long;
    Object.assign(layer, {lineCap: "butt", globalAlpha: isTurning ? 0.45 : 1});
    stroke(layer, point(0), point(1), line.colour, wide);
    if (full < 1) {
      stroke(
        layer,
        point(inset + full * (1 - 2 * inset)),
        point(1 - inset),
        "#fff",
        wide - 2 * edge,
      );
    }
    layer.globalAlpha = 1;
  }

  /** What is at a point, from the top down: a name, a train or station, a queue, or one nearby. */
  thingAt(at) {
    const nearest = (things, reach) =>
      highest(things, 1, each => 1 - distance(each.at, at) / reach(each))[0];
    const queue = nearest(this.inView, station => station.swell);
    // A small train or station in a large queue's circle is only meant if it is hit in its middle.
    const near = Math.max(
      queue?.swell > FINGER / 2 ? this.train.wide / 2 : this.train.long / 2,
      1.5,
    );
    const things = [...this.inView, ...this.trainsInView];
    return (
      this.names.at(at) ??
      nearest(things, () => near) ??
      queue ??
      nearest(things, () => FINGER) ??
      null
    );
  }

  /** Keep a station or a train in view. */
  reveal(thing) {
    if (thing?.at && this.camera.reveal(thing.at)) this.draw(state.time);
  }

  /** Show all of a line, or look closely at a station or a train. */
  goTo(thing) {
    const {camera} = this;
    if (thing.kind === "line") {
      camera.frame(
        run.stations.filter(each => each.lines.has(thing)).map(each => this.pointOf(each)),
      );
    } else if (thing.at) {
      camera.look(
        camera.toChart(thing.at),
        Math.max(camera.zoom, run.stations.length > 40 ? 3 : 1),
      );
    }
    this.draw(state.time);
  }
}
