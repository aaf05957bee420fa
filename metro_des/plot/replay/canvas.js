// Drawing on a canvas. A point is a pair of pixels.

const distance = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);

function circle(layer, [x, y], radius) {
  layer.beginPath();
  layer.arc(x, y, radius, 0, 2 * Math.PI);
  return layer;
}

function ring(layer, at, radius, colour) {
  Object.assign(circle(layer, at, radius), {strokeStyle: colour, lineWidth: 2.5}).stroke();
}

function stroke(layer, from, to, colour, width) {
  layer.strokeStyle = colour;
  layer.lineWidth = width;
  layer.beginPath();
  layer.moveTo(from[0], from[1]);
  layer.lineTo(to[0], to[1]);
  layer.stroke();
}
