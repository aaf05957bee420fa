// A single line, as a strip. Its first station is at the bottom, as in the figures.

const VIRIDIS = [
  [68, 1, 84],
  [59, 82, 139],
  [33, 145, 140],
  [94, 201, 98],
  [253, 231, 37],
];

function loadColour(share) {
  const place = Math.min(share, 1) * (VIRIDIS.length - 1);
  const below = Math.min(Math.floor(place), VIRIDIS.length - 2);
  const next = VIRIDIS[below + 1];
  return `rgb(${VIRIDIS[below].map((x, n) => Math.round(x + (next[n] - x) * (place - below)))})`;
}

class Strip {
  static ROW = 15;
  static MARGIN = 48;

  constructor(view) {
    Object.assign(this, {
      view,
      isFollowing: true,
      path: run.paths[0],
      isTwoWay: run.paths.length > 1,
    });
    this.mostWaiting = Math.max(largest(run.platforms.map(each => largest(each.waiting))), 1);
    const scale = [0, 0.25, 0.5, 0.75, 1].map(loadColour);
    addKey(
      `width: 60px; height: 9px; background: linear-gradient(to right, ${scale})`,
      `Aboard, from 0 to ${whole(run.lines[0].capacity)}`,
    );
    if (this.isTwoWay) addKey("height: 9px; border: 1px solid", "Turning");
    for (const type of ["wheel", "touchmove"]) {
      view.addEventListener(type, () => (this.isFollowing = false), {passive: true});
    }
  }

  /** Lay it out in real pixels, so that its text is the same size on a phone. */
  resize() {
    const {positions, lap} = this.path;
    const width = Math.min(this.view.clientWidth, 900);
    const closest = Math.min(...positions.slice(1).map((at, n) => at - positions[n]));
    this.first = lap ? 0 : positions[0];
    this.span = lap || positions.at(-1) - this.first;
    // It is stretched until every station's name has a row, within reason.
    const needed = Math.min((Strip.ROW * this.span) / closest, 40 * positions.length);
    this.height = Math.max(needed, this.view.clientHeight - 2 * Strip.MARGIN - 2, 200);
    const names = Math.min(0.34 * width, 200);
    const gap = width < 600 ? 20 : 36;
    this.tracks = this.isTwoWay ? [names + 48, names + 48 + gap] : [names + 48];
    Object.assign(this, {names, middle: (this.tracks[0] + this.tracks.at(-1)) / 2});
    const left = this.tracks.at(-1) + 48;
    this.column = (width - left) / this.tracks.length;
    this.queues = this.tracks.map((_, direction) => left + direction * this.column);
    const scrolled = this.view.scrollTop;
    this.view.replaceChildren();
    this.svg = add(this.view, "svg", {
      class: "strip",
      width,
      height: this.height + 2 * Strip.MARGIN,
      role: "img",
      "aria-label": "Trains, and queues on platforms",
    });
    this.addHeadings();
    this.addStations(names, width);
    this.bands = add(this.svg, "g");
    this.addTrains();
    this.halo = add(this.svg, "rect", {class: "halo", rx: 5});
    this.view.scrollTop = scrolled;
  }

  y(position) {
    return Strip.MARGIN + (1 - (position - this.first) / this.span) * this.height;
  }

  addHeadings() {
    add(
      this.svg,
      "text",
      {x: this.middle, y: 12, class: "heading", "text-anchor": "middle"},
      this.isTwoWay ? "↑ Trains ↓" : "↑ Trains",
    );
    this.queues.forEach((x, direction) =>
      add(
        this.svg,
        "text",
        {x, y: 12, class: "heading"},
        `${this.column < 90 ? "Wait" : "Waiting"} ${"↑↓"[direction]}`,
      ),
    );
  }

  addStations(names, width) {
    let lastRow = Infinity;
    run.stations.forEach((station, number) => {
      const y = this.y(this.path.positions[number]);
      station.at = [names, y];
      add(this.svg, "line", {x1: names + 6, x2: width, y1: y, y2: y, class: "rule"});
      station.isNamed = lastRow - y >= Strip.ROW - 0.01;
      if (!station.isNamed) return;
      const label = add(
        this.svg,
        "text",
        {x: names, y: (lastRow = y), "text-anchor": "end", class: "station"},
        station.name,
      );
      for (let size = 60; label.getComputedTextLength() > names - 4 && size > 1; size--) {
        label.textContent = station.name.slice(0, size) + "…";
      }
    });
    const [y1, y2] = [Strip.MARGIN, Strip.MARGIN + this.height];
    for (const x of this.tracks) add(this.svg, "line", {x1: x, x2: x, y1, y2, class: "rail"});
    for (const platform of run.platforms) {
      const y = this.y(this.path.positions[platform.station]);
      const x = this.queues[platform.direction];
      platform.bar = add(this.svg, "rect", {x, y: y - 4, height: 8, class: "queue"});
      platform.label = add(this.svg, "text", {y, class: "waiting"});
    }
  }

  addTrains() {
    for (const train of run.trains) {
      train.node = add(this.svg, "g", {"data-train": train.number});
      train.body = add(train.node, "rect", {x: -7, width: 14, rx: 2, class: "body"});
      train.label = add(train.node, "text");
    }
  }

  draw(time) {
    const incidents = incidentsAt(time);
    const single = singleLinksAt(time);
    this.drawTrains(time, new Set(incidents.map(each => each.train)), single);
    this.drawQueues(sampleAt(time));
    this.drawTrack(incidents, single);
    this.drawHalo(state.chosen);
    if (this.isFollowing && state.chosen?.kind === "train") this.reveal(state.chosen);
  }

  drawTrains(time, broken, single) {
    const {lap} = this.path;
    const running = [[], []];
    const turning = new Map();
    this.length = Math.max((run.lines[0].length * this.height) / this.span, 6);
    for (const train of run.trains) {
      const place = locate(train, time);
      train.node.style.display = place ? "" : "none";
      train.at = null;
      if (!place) continue;
      const {direction} = place.path;
      const load = loadOf(train, time);
      const position = direction ? -place.along : lap ? place.along % lap : place.along;
      const marks = [place.isTurning ? "turning" : "train", broken.has(train.number) && "broken"];
      setAll(train.node, {
        class: marks.filter(Boolean).join(" "),
        "data-position": position,
        "data-load": load,
      });
      const x = isOnSingleTrack(place, single) ? this.middle : this.tracks[direction];
      if (place.isTurning) this.drawTurning(train, this.y(position), direction, turning);
      else running[direction].push({train, x, y: this.y(position), load});
    }
    running.forEach((trains, direction) => this.drawRunning(trains, direction ? -1 : 1));
  }

  /** Trains are drawn longer than they are, so those in a queue move back until each is seen. */
  drawRunning(trains, backwards) {
    let tail = -Infinity;
    let labelled = -Infinity;
    for (const {train, x, y, load} of trains.sort((a, b) => backwards * (a.y - b.y))) {
      const head = Math.max(backwards * y, tail + 3);
      const hasRoom = head - labelled >= Strip.ROW;
      [tail, labelled] = [head + this.length, hasRoom ? head : labelled];
      this.put(train, x, backwards * (head + this.length / 2), this.length);
      train.body.setAttribute("fill", loadColour(load / run.lines[0].capacity));
      train.label.textContent = hasRoom && hasPassengers ? load : "";
      setAll(train.label, {x: -11 * backwards, "text-anchor": backwards > 0 ? "end" : "start"});
    }
  }

  /** Those that turn at one station stand side by side, just beyond it. */
  drawTurning(train, y, direction, turning) {
    const row = Math.round(y);
    const before = turning.get(row) ?? 0;
    turning.set(row, before + 1);
    this.put(
      train,
      this.middle + Math.ceil(before / 2) * (before % 2 ? 16 : -16),
      y + (direction ? 15 : -15),
      8,
    );
    train.label.textContent = "";
  }

  put(train, x, y, height) {
    train.at = [x, y];
    train.node.setAttribute("transform", `translate(${x} ${y})`);
    setAll(train.body, {y: -height / 2, height});
  }

  drawHalo(thing) {
    const [x, y] = thing?.at ?? [-99, -99];
    const reach = thing?.kind === "train" ? this.length / 2 + 4 : 9;
    const across = thing?.kind === "station" ? {x: 1, width: x + 3} : {x: x - 11, width: 22};
    setAll(this.halo, {...across, y: y - reach, height: 2 * reach});
  }

  drawQueues(sample) {
    const longest = this.column - 10 - 7.5 * String(this.mostWaiting).length;
    for (const platform of run.platforms) {
      const waiting = platform.waiting[sample];
      const width = (Math.max(longest, 8) * waiting) / this.mostWaiting;
      platform.bar.setAttribute("width", width);
      platform.label.setAttribute("x", this.queues[platform.direction] + width + 3);
      platform.label.textContent = run.stations[platform.station].isNamed ? waiting : "";
    }
  }

  /** Where both directions share a track, two rails give way to one. Incidents are red bands. */
  drawTrack(incidents, single) {
    const x = this.tracks[0] - 12;
    const width = this.tracks.at(-1) + 12 - x;
    const box = ([low, high], spare) => ({
      x,
      width,
      y: this.y(high) - spare,
      height: Math.max(this.y(low) - this.y(high) + 2 * spare, 0),
    });
    refill(this.bands, bands => {
      for (const {from, to, goesOn} of single.filter(link => link.from < link.to)) {
        const own = box(this.stretchesOf({links: [[from, to]]})[0], -3);
        if (goesOn) Object.assign(own, {y: own.y - 6, height: own.height + 6});
        add(bands, "rect", {...own, class: "single"});
        add(bands, "line", {
          x1: this.middle,
          x2: this.middle,
          y1: own.y,
          y2: own.y + own.height,
          class: "rail",
        });
      }
      for (const stretch of incidents.flatMap(each => this.stretchesOf(each))) {
        add(bands, "rect", {...box(stretch, stretch[0] === stretch[1] ? 6 : 0), class: "incident"});
      }
    });
  }

  /** The lowest and the highest position of each part of a station, some links or a stretch. */
  stretchesOf({station, links = [], stretch}) {
    const {positions, lap} = this.path;
    const stretches = links
      .filter(([from, to]) => to === (lap ? (from + 1) % positions.length : from + 1))
      .map(([from, to]) => [positions[from], to ? positions[to] : lap]);
    if (stretch) stretches.push([stretch[0], Math.min(stretch[1], lap || Infinity)]);
    if (stretch && lap && stretch[1] > lap) stretches.push([0, stretch[1] - lap]);
    if (station !== undefined) stretches.push([positions[station], positions[station]]);
    return stretches;
  }

  /** The nearest train if the point is by the tracks, and else the station of its row. */
  thingAt([x, y]) {
    const view = this.view.getBoundingClientRect();
    const own = this.svg.getBoundingClientRect();
    const at = [x + view.left - own.left, y + view.top - own.top];
    const trains =
      at[0] > this.names && at[0] < this.queues[0] - 4 ? run.trains.filter(each => each.at) : [];
    const [train] = highest(
      trains,
      1,
      each => 12 + this.length / 2 - Math.hypot((each.at[0] - at[0]) / 3, each.at[1] - at[1]),
    );
    const [station] = highest(run.stations, 1, each => 12 - Math.abs(each.at[1] - at[1]));
    return train ?? station ?? null;
  }

  /** Scroll to a station or a train, if it is near an edge of the view or beyond. */
  reveal(thing) {
    const {scrollTop, clientHeight} = this.view;
    const y = thing?.at?.[1];
    if (Math.abs(y - scrollTop - clientHeight / 2) > 0.4 * clientHeight) {
      this.view.scrollTop = y - clientHeight / 2;
    }
  }

  goTo(thing) {
    this.reveal(thing);
  }
}
