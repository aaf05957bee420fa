// The controls: play, pause, seek, point and choose.

const slider = $("#time");
const button = $("#play");
const jump = $("#jump");
const view = $("#view");
const tip = $("#tip");
const picture = new (run.chart ? NetworkMap : Strip)(view);
const STORY_EVERY = 250; // Milliseconds. Faster than this, nobody could read it.
const ADDRESS_EVERY = 400; // Milliseconds. Browsers limit how often an address may change.
const SECONDS_BY_KEY = {
  ArrowLeft: -1,
  ArrowDown: -1,
  ArrowRight: 1,
  ArrowUp: 1,
  PageDown: -60,
  PageUp: 60,
};
let frame = null;
let lastFrame = null;
let lastTold = 0;
let addressTimer = null;
let isAddressStale = false;

function show(time, isPlaying = false) {
  slider.value = state.time = Math.min(Math.max(time, run.start), run.end);
  picture.draw(state.time);
  $("#clock").textContent = clockAt(state.time);
  if (isPlaying && performance.now() - lastTold < STORY_EVERY) return;
  lastTold = performance.now();
  slider.setAttribute("aria-valuetext", clockAt(state.time));
  refill($("#incidents"), list =>
    incidentsAt(state.time).map(each => add(list, "li", {}, linkToIncident(each))),
  );
  tellStory(state.time);
  keepAddress();
}

/** Go to another time, with the chosen train in view. */
function seek(time) {
  picture.isFollowing = true;
  show(time);
}

/** Lay the page out for a new selection, and bring that into view. */
function showSelection() {
  $("#story").hidden = !state.chosen;
  $("#story").scrollTop = 0;
  tip.hidden = true;
  markLineKeys();
  resize();
  if (state.chosen?.kind === "line") picture.goTo(state.chosen);
}

function resize() {
  picture.resize();
  seek(state.time);
  picture.reveal(state.chosen);
}

function keepAddress() {
  isAddressStale = addressTimer !== null;
  if (isAddressStale) return;
  noteAddress();
  addressTimer = setTimeout(() => {
    addressTimer = null;
    if (isAddressStale) keepAddress();
  }, ADDRESS_EVERY);
}

function advance(stamp) {
  // A page in a hidden tab gets no frames, and should not leap ahead when it is shown again.
  const seconds = Math.min(stamp - (lastFrame ?? stamp), 250) / 1000;
  show(state.time + seconds * $("#speed").value, true);
  lastFrame = stamp;
  if (state.time < run.end) frame = requestAnimationFrame(advance);
  else pause();
}

function pause() {
  cancelAnimationFrame(frame);
  frame = lastFrame = null;
  button.textContent = "Play";
  show(state.time);
}

function start() {
  seek(state.time < run.end ? state.time : run.start);
  button.textContent = "Pause";
  frame = requestAnimationFrame(advance);
}

function jumpToTypedTime() {
  const time = timeOf(jump.value);
  const isWithin = time >= run.start && time <= run.end;
  jump.setCustomValidity(
    isWithin || !jump.value ? "" : `Type a time from ${clockAt(run.start)} to ${clockAt(run.end)}.`,
  );
  if (!jump.reportValidity() || !isWithin) return;
  jump.value = "";
  seek(time);
}

/** The train or station under the pointer. */
function pointedAt({clientX, clientY, target}) {
  const box = view.getBoundingClientRect();
  return target.closest("button") ? null : picture.thingAt([clientX - box.left, clientY - box.top]);
}

function hover(event) {
  const thing = event.pointerType === "touch" || event.buttons ? null : pointedAt(event);
  view.classList.toggle("pointing", Boolean(thing));
  tip.hidden = !thing;
  if (!thing) return;
  tip.textContent = tipOf(thing, state.time);
  const left = Math.min(event.clientX + 14, innerWidth - tip.offsetWidth - 4);
  tip.style.left = `${Math.max(left, 0)}px`;
  tip.style.top = `${Math.min(event.clientY + 16, innerHeight - tip.offsetHeight)}px`;
}

function followLink(event) {
  const link = event.target.closest("a[href^='#']");
  if (!link || event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  visit(link.getAttribute("href"));
  $("#story").focus();
}

function fillControls() {
  document.title = $("h1").textContent = run.title;
  Object.assign(slider, {min: run.start, max: run.end});
  $("#elapsed").hidden = Boolean(run.clock);
  $("#incidents").hidden = !run.incidents.length;
  if (run.note) addKey("", run.note);
  const share = time => 100 * Math.min(Math.max((time - run.start) / (run.end - run.start), 0), 1);
  for (const incident of run.incidents) {
    const [left, right] = [incident.start, incident.end].map(share);
    const style = `left: ${left}%; width: ${right - left}%`;
    const mark = $("#marks").appendChild(linkToIncident(incident, "", incident.start));
    setAll(mark, {style, title: noticeOf(incident), tabindex: -1});
  }
}

function listen() {
  button.addEventListener("click", () => (frame === null ? start() : pause()));
  for (const each of document.querySelectorAll("[data-step]")) {
    each.addEventListener("click", () => seek(state.time + Number(each.dataset.step)));
  }
  slider.addEventListener("input", () => seek(Number(slider.value)));
  slider.addEventListener("keydown", event => {
    if (!(event.key in SECONDS_BY_KEY)) return;
    event.preventDefault();
    seek(Math.round(state.time) + SECONDS_BY_KEY[event.key] * (event.shiftKey ? 10 : 1));
  });
  jump.addEventListener("input", () => jump.setCustomValidity(""));
  jump.addEventListener("change", jumpToTypedTime);
  $("#busiest").addEventListener("click", () => choose(state.chosen === BUSIEST ? null : BUSIEST));
  $("#close").addEventListener("click", () => choose(null));
  view.addEventListener(
    "click",
    event => picture.wasDragged || event.target.closest("button") || choose(pointedAt(event)),
  );
  view.addEventListener("pointermove", hover);
  view.addEventListener("pointerleave", () => (tip.hidden = true));
  document.addEventListener("click", followLink);
  document.addEventListener(
    "keydown",
    ({key}) => key === "Escape" && (state.chosen ? choose(null) : showOnly(null)),
  );
  addEventListener("hashchange", () => visit(location.hash));
  new Search($("#find"), $("#found"));
  new ResizeObserver(() => requestAnimationFrame(resize)).observe(view);
}

fillControls();
listen();
visit(location.hash);
if (state.chosen) picture.goTo(state.chosen);
