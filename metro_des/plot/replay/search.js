// One search over stations, lines and trains.

class Search {
  static MOST = 400;

  constructor(input, list) {
    Object.assign(this, {input, list, matches: [], active: 0});
    const byName = things =>
      [...things].sort((a, b) => a.name.localeCompare(b.name, "en", {numeric: true}));
    this.things = [THINGS.line, THINGS.station, THINGS.train].flatMap(byName);
    for (const type of ["input", "click"]) input.addEventListener(type, () => this.open());
    input.addEventListener("blur", () => this.close());
    input.addEventListener("keydown", event => this.key(event));
    // The input keeps the focus, or the list would close before the click.
    list.addEventListener("mousedown", event => event.preventDefault());
    list.addEventListener("click", ({target}) =>
      this.pick([...list.children].indexOf(target.closest("li"))),
    );
  }

  /** Text without its capitals, accents and punctuation. */
  static plain(text) {
    return text
      .normalize("NFKD")
      .toLowerCase()
      .replace(/[^\p{L}\p{N} ]/gu, "")
      .trim();
  }

  /** The things whose names have all the words, with the nearest names first. */
  find(text) {
    const wanted = Search.plain(text);
    const words = wanted.split(/ +/);
    const rank = thing => {
      const name = Search.plain(thing.name);
      if (!words.every(word => `${name} ${thing.kind === "line" ? "line" : ""}`.includes(word))) {
        return 0;
      }
      return name === wanted || thing.id === wanted ? 3 : name.startsWith(wanted) ? 2 : 1;
    };
    return highest(this.things, Search.MOST, rank);
  }

  open() {
    this.matches = this.find(this.input.value);
    this.list.replaceChildren();
    this.matches.forEach((thing, n) => {
      const option = add(
        this.list,
        "li",
        {role: "option", id: `found-${n}`},
        nameOf(thing, state.time),
      );
      add(
        option,
        "small",
        {},
        thing.kind === "train" && !locate(thing, state.time) ? "not in service" : thing.kind,
      );
    });
    if (!this.matches.length) add(this.list, "li", {}, "Nothing has that name.");
    this.list.hidden = false;
    this.input.setAttribute("aria-expanded", true);
    this.move(0);
  }

  close() {
    this.list.hidden = true;
    this.input.setAttribute("aria-expanded", false);
  }

  move(to) {
    this.active = Math.min(Math.max(to, 0), this.matches.length - 1);
    [...this.list.children].forEach((option, n) =>
      option.setAttribute("aria-selected", n === this.active),
    );
    this.input.setAttribute("aria-activedescendant", `found-${this.active}`);
    this.list.children[this.active]?.scrollIntoView({block: "nearest"});
  }

  pick(number) {
    if (!this.matches[number]) return;
    this.input.value = "";
    this.close();
    choose(this.matches[number]);
    picture.goTo(state.chosen);
    $("#story").focus();
  }

  key(event) {
    const step = {ArrowDown: 1, ArrowUp: -1}[event.key];
    const isOpen = !this.list.hidden;
    if (step && isOpen) this.move(this.active + step);
    else if (step) this.open();
    else if (event.key === "Enter" && isOpen) this.pick(this.active);
    else if (event.key === "Escape" && isOpen) this.close();
    else return;
    event.preventDefault();
    event.stopPropagation();
  }
}
