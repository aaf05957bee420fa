// The names of the stations on a map: as many as there is room for.

class Names {
  static PIXELS_FOR_EACH = 11000;
  static LONGEST = 32;

  constructor(layer) {
    Object.assign(this, {layer, boxes: new Map()});
  }

  /** The station whose name is at a point, if any. */
  at([x, y]) {
    const isWithin = ([left, top, right, bottom]) =>
      left <= x && x <= right && top <= y && y <= bottom;
    return [...this.boxes].find(([, box]) => isWithin(box))?.[0];
  }

  /**
   * Name the `featured` stations even in a crowd, and then the map's others in their order.
   * A name takes the first side, if any, where it covers no other and its own station is nearest.
   */
  draw(map, featured) {
    const {layer, boxes} = this;
    const {width, height, inView} = map;
    const overlaps = (a, b) =>
      a[0] < b[2] + 6 && b[0] < a[2] + 6 && a[1] < b[3] + 1 && b[1] < a[3] + 1;
    const isFree = box =>
      box[0] > 0 &&
      box[1] > 0 &&
      box[2] < width &&
      box[3] < height &&
      ![...boxes.values()].some(other => overlaps(box, other));
    const gapTo = (box, {at: [x, y]}) =>
      Math.hypot(Math.max(box[0] - x, x - box[2], 0), Math.max(box[1] - y, y - box[3], 0));
    boxes.clear();
    layer.clearRect(0, 0, width, height);
    Object.assign(layer, {
      textBaseline: "middle",
      lineJoin: "round",
      fillStyle: "#1b1b1b",
      strokeStyle: "rgb(255 255 255 / .85)",
      lineWidth: 3,
    });
    for (const station of new Set([...featured, ...inView.slice(0, 400)])) {
      const isFeatured = featured.includes(station);
      if (!isFeatured && boxes.size > (width * height) / Names.PIXELS_FOR_EACH) break;
      const name =
        station.name.length > Names.LONGEST
          ? `${station.name.slice(0, Names.LONGEST - 1)}…`
          : station.name;
      layer.font = `${isFeatured ? "bold " : ""}12px system-ui, sans-serif`;
      const free = this.placesFor(map, station, layer.measureText(name).width).filter(isFree);
      const isClear = box => inView.every(other => gapTo(box, other) >= gapTo(box, station) - 1);
      const box = free.find(isClear) ?? (isFeatured ? free[0] : null);
      if (!box) continue;
      boxes.set(station, box);
      layer.strokeText(name, box[0], box[1] + 7);
      layer.fillText(name, box[0], box[1] + 7);
    }
  }

  /** The boxes around a station, by how much of its own links each would hide. */
  placesFor(map, station, wide) {
    const {at, neighbours = []} = station;
    const [x, y] = at;
    const room = 2 * map.pen;
    const gap = map.radiusOf(station) + 1.5 * map.pen + 2;
    const sides = [
      [gap, 0],
      [-gap - wide, 0],
      [-wide / 2, -gap - 7],
      [-wide / 2, gap + 7],
      [gap / 2, -gap - 6],
      [gap / 2, gap + 6],
      [-gap / 2 - wide, -gap - 6],
      [-gap / 2 - wide, gap + 6],
    ];
    const track = neighbours.flatMap(other =>
      [10, 20, 30, 45, 60, 80].map(pixels => {
        const share = Math.min(pixels / (distance(at, other.at) || 1), 1);
        return at.map((start, axis) => start + share * (other.at[axis] - start));
      }),
    );
    const hidden = box =>
      track.filter(
        ([px, py]) =>
          box[0] - room < px && px < box[2] + room && box[1] - room < py && py < box[3] + room,
      ).length;
    const boxes = sides.map(([dx, dy]) => [x + dx, y + dy - 7, x + dx + wide, y + dy + 7]);
    return boxes
      .map(box => [hidden(box), box])
      .sort((a, b) => a[0] - b[0])
      .map(([, box]) => box);
  }
}
