// Which part of the map is in view: pan with a drag, and zoom with a wheel, a pinch or the keys.

class Camera {
  static CLOSEST = 60;
  static STILL = 6; // The pixels that a pointer may move in a click.

  /** `size` is the chart's. `moved` is called after any change, and `steered` if a user pans. */
  constructor(canvas, size, moved, steered) {
    Object.assign(this, {canvas, size, moved, steered, pointers: new Map(), dragged: 0});
    Object.assign(this, {zoom: 1, centre: size.map(side => side / 2), scale: 1});
    canvas.addEventListener("pointerdown", event => this.press(event));
    canvas.addEventListener("pointermove", event => this.drag(event));
    for (const type of ["pointerup", "pointercancel"]) {
      canvas.addEventListener(type, event => this.pointers.delete(event.pointerId));
    }
    canvas.addEventListener("keydown", event => this.key(event));
    canvas.addEventListener(
      "wheel",
      event => {
        event.preventDefault();
        const pixels = event.deltaY * (event.deltaMode ? 30 : 1);
        this.zoomBy(Math.exp(-pixels / 400), [event.offsetX, event.offsetY]);
      },
      {passive: false},
    );
  }

  /** A map that has been zoomed keeps its scale, and one that shows everything still does. */
  resize(width, height) {
    const margin = Math.min(width / 14, 60);
    this.middle = [width / 2, height / 2];
    this.fit = Math.min(
      ...[width, height].map(
        (pixels, axis) => Math.max(pixels - 2 * margin, 20) / Math.max(this.size[axis], 0.05),
      ),
    );
    this.look(this.centre, this.zoom > 1 ? this.scale / this.fit : 1);
  }

  look(centre, zoom) {
    this.zoom = Math.min(Math.max(zoom, 1), Camera.CLOSEST);
    this.centre = centre.map((at, axis) => Math.min(Math.max(at, 0), this.size[axis]));
    this.scale = this.fit * this.zoom;
    this.moved();
  }

  /** Fit some points of the chart into the view. */
  frame(points) {
    const ends = [0, 1]
      .map(axis => points.map(point => point[axis]))
      .map(all => [Math.min(...all), largest(all)]);
    const scales = ends.map(
      ([low, high], axis) => (1.6 * this.middle[axis]) / Math.max(high - low, 0.05),
    );
    this.look(
      ends.map(([low, high]) => (low + high) / 2),
      Math.min(...scales) / this.fit,
    );
  }

  showAll() {
    this.look(
      this.size.map(side => side / 2),
      1,
    );
  }

  /** Put a pixel in the middle, if it is near an edge or beyond. Tell whether it was. */
  reveal(at) {
    const reach = this.zoom > 1 ? 0.7 : 0.98;
    const isOutside = at.some(
      (pixel, axis) => Math.abs(pixel - this.middle[axis]) > reach * this.middle[axis],
    );
    if (isOutside) this.panBy(this.middle[0] - at[0], this.middle[1] - at[1]);
    return isOutside;
  }

  /** From the chart, where y is upwards, to pixels. */
  toScreen([x, y]) {
    return [
      this.middle[0] + (x - this.centre[0]) * this.scale,
      this.middle[1] - (y - this.centre[1]) * this.scale,
    ];
  }

  toChart([x, y]) {
    return [
      this.centre[0] + (x - this.middle[0]) / this.scale,
      this.centre[1] - (y - this.middle[1]) / this.scale,
    ];
  }

  panBy(dx, dy) {
    this.look([this.centre[0] - dx / this.scale, this.centre[1] + dy / this.scale], this.zoom);
  }

  /** The place under the pixel `about` stays there. */
  zoomBy(factor, about = this.middle) {
    const zoom = Math.min(Math.max(this.zoom * factor, 1), Camera.CLOSEST);
    const shift = 1 / this.scale - 1 / (this.fit * zoom);
    this.look(
      [
        this.centre[0] + (about[0] - this.middle[0]) * shift,
        this.centre[1] - (about[1] - this.middle[1]) * shift,
      ],
      zoom,
    );
  }

  press(event) {
    this.canvas.setPointerCapture(event.pointerId);
    this.dragged = this.pointers.size ? Infinity : 0;
    this.pointers.set(event.pointerId, [event.offsetX, event.offsetY]);
  }

  drag(event) {
    const from = this.pointers.get(event.pointerId);
    const to = [event.offsetX, event.offsetY];
    if (!from) return;
    const other = [...this.pointers.values()].find(point => point !== from);
    this.pointers.set(event.pointerId, to);
    this.dragged += distance(from, to);
    if (this.dragged > Camera.STILL) this.steered();
    if (other) this.zoomBy(distance(to, other) / Math.max(distance(from, other), 1), other);
    else this.panBy(to[0] - from[0], to[1] - from[1]);
  }

  key(event) {
    const pan = {ArrowLeft: [60, 0], ArrowRight: [-60, 0], ArrowUp: [0, 60], ArrowDown: [0, -60]}[
      event.key
    ];
    const zoom = {"+": 1.5, "=": 1.5, "-": 1 / 1.5}[event.key];
    if (pan) this.steered();
    if (pan) this.panBy(...pan);
    if (zoom) this.zoomBy(zoom);
    if (pan || zoom) event.preventDefault();
  }
}
