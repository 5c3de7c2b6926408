// A frame that zooms and pans, drawn from tiles. Points are [u, v] in the frame's pixels, whose centres are whole.

const MAX_ZOOM = 64;
const ZOOM_STEP = 2;
const KEY_STEP_PX = 24;
// A press that moves less than this is a click.
const CLICK_PX = 4;
const TILES_KEPT = 120;
// The view follows the cross, to keep it this far from the edges.
const CROSS_MARGIN_PX = 20;

export class Viewer {
  // `hooks`: decorate(context), click(point), drag(from, to), hover(point), features() and drags().
  constructor(canvas, hooks) {
    Object.assign(this, { canvas, hooks, frame: null, tiles: new Map(), zoom: 1, middle: [0, 0], fitted: true });
    // The two ends of a drag that is under way, by mouse or by keys.
    this.band = null;
    // Where the keys point.
    this.cross = [0, 0];
    new ResizeObserver(() => (this.fitted ? this.fit() : this.draw())).observe(canvas);
    canvas.addEventListener("wheel", (event) => this.#wheel(event), { passive: false });
    canvas.onpointerdown = (event) => this.#press(event);
    canvas.onpointermove = (event) => this.#move(event);
    canvas.onpointerup = (event) => this.#release(event);
    canvas.onkeydown = (event) => this.#key(event);
    canvas.onfocus = canvas.onblur = () => this.draw();
    canvas.oncontextmenu = (event) => event.preventDefault();
  }

  // A frame of the same size keeps the view, so that one place can be watched while focusing.
  show(frame) {
    const next = frame?.size ? frame : null;
    if (next?.number !== this.frame?.number) this.tiles.clear();
    if (next && String(next.size) !== this.size)
      Object.assign(this, { size: String(next.size), fitted: true, cross: next.size.map((side) => (side - 1) / 2) });
    this.frame = next;
    this.fitted ? this.fit() : this.draw();
  }

  fit() {
    const [width, height] = this.frame?.size ?? [1, 1];
    this.least = Math.min(this.canvas.clientWidth / width, this.canvas.clientHeight / height) || 1;
    Object.assign(this, { zoom: this.least, middle: [(width - 1) / 2, (height - 1) / 2], fitted: true });
    this.draw();
  }

  #centre = () => [this.canvas.clientWidth / 2, this.canvas.clientHeight / 2];
  onScreen = (point) => point.map((at, axis) => (at - this.middle[axis]) * this.zoom + this.#centre()[axis]);
  #inFrame = (event) =>
    [event.offsetX, event.offsetY].map((at, axis) => (at - this.#centre()[axis]) / this.zoom + this.middle[axis]);

  #inside = (point) => point.map((at, axis) => Math.min(Math.max(at, -0.5), this.frame.size[axis] - 0.5));
  // The nearest point to `point` that would be in view if `other` were the middle.
  #near = (point, other) =>
    point.map((at, axis) => {
      const reach = (this.#centre()[axis] - CROSS_MARGIN_PX) / this.zoom;
      return Math.min(Math.max(at, other[axis] - reach), other[axis] + reach);
    });

  #moveTo(middle) {
    if (!this.frame) return;
    this.middle = this.#inside(middle);
    this.cross = this.#near(this.cross, this.middle);
    this.fitted = false;
    this.draw();
  }

  #crossTo(point) {
    this.cross = this.#inside(point);
    if (!this.fitted) this.middle = this.#near(this.middle, this.cross);
  }

  #zoomAtCross(steps) {
    const cross = this.cross;
    this.zoomBy(steps, cross);
    this.#crossTo(cross);
  }

  zoomBy(steps, fixed = this.middle) {
    const zoom = Math.min(Math.max(this.zoom * ZOOM_STEP ** steps, Math.min(this.least, 1) / 2), MAX_ZOOM);
    const shrink = this.zoom / zoom;
    this.zoom = zoom;
    this.#moveTo(fixed.map((at, axis) => at + (this.middle[axis] - at) * shrink));
  }

  #wheel(event) {
    event.preventDefault();
    this.zoomBy(Math.max(-1, Math.min(1, -event.deltaY / (event.deltaMode ? 8 : 250))), this.#inFrame(event));
  }

  #press(event) {
    this.canvas.setPointerCapture(event.pointerId);
    const point = this.#inFrame(event);
    this.pressed = { point, screen: [event.offsetX, event.offsetY], moved: false };
    this.band = event.button === 0 && !event.shiftKey && this.hooks.drags() ? [point, point] : null;
  }

  #move(event) {
    const [point, pressed] = [this.#inFrame(event), this.pressed];
    this.hooks.hover(point);
    if (!pressed) return;
    pressed.moved ||= Math.hypot(event.offsetX - pressed.screen[0], event.offsetY - pressed.screen[1]) > CLICK_PX;
    if (this.band) this.band[1] = point;
    else if (pressed.moved) this.#moveTo(this.middle.map((at, axis) => at + pressed.point[axis] - point[axis]));
    this.draw();
  }

  #release(event) {
    const { band, pressed } = this;
    this.band = this.pressed = null;
    if (!pressed || !this.frame) return;
    if (band && pressed.moved) this.hooks.drag(...band);
    else if (!pressed.moved && event.button === 0) this.hooks.click(pressed.point);
    this.draw();
  }

  #enter() {
    const { band, cross } = this;
    this.band = !band && this.hooks.drags() ? [cross, cross] : null;
    if (band) this.hooks.drag(band[0], cross);
    else if (!this.band) this.hooks.click(cross);
  }

  #toFeature(step) {
    const features = this.hooks.features();
    const at = features.findIndex(([u, v]) => Math.hypot(u - this.cross[0], v - this.cross[1]) < 0.01);
    if (!features.length) return;
    this.cross = features.at((at < 0 ? Math.min(step, 0) : at + step) % features.length);
    if (!this.fitted) this.#moveTo(this.cross);
  }

  #key(event) {
    const step = (event.shiftKey ? 1 : KEY_STEP_PX) / this.zoom;
    const move = (du, dv) => () => this.#crossTo([this.cross[0] + du * step, this.cross[1] + dv * step]);
    const action = {
      arrowleft: move(-1, 0),
      arrowright: move(1, 0),
      arrowup: move(0, -1),
      arrowdown: move(0, 1),
      "+": () => this.#zoomAtCross(1),
      "=": () => this.#zoomAtCross(1),
      "-": () => this.#zoomAtCross(-1),
      0: () => this.fit(),
      n: () => this.#toFeature(1),
      p: () => this.#toFeature(-1),
      enter: () => this.#enter(),
      escape: () => Object.assign(this, { band: null }),
    }[event.key.toLowerCase()];
    if (!action || !this.frame || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    action();
    if (this.band) this.band[1] = this.cross;
    this.keyed = true;
    this.hooks.hover(this.cross);
    this.draw();
  }

  draw() {
    this.due ||= requestAnimationFrame(() => {
      this.due = 0;
      const { canvas } = this;
      [canvas.width, canvas.height] = [canvas.clientWidth, canvas.clientHeight].map((side) =>
        Math.round(side * devicePixelRatio),
      );
      if (!this.frame || !canvas.width) return;
      const context = canvas.getContext("2d");
      context.scale(devicePixelRatio, devicePixelRatio);
      context.imageSmoothingEnabled = this.zoom < 2;
      // The whole frame in one coarse tile lies beneath, until the finer ones have come.
      const coarsest = 2 ** Math.max(0, Math.ceil(Math.log2(Math.max(...this.frame.size) / this.frame.tile)));
      const wanted = 2 ** Math.max(0, Math.floor(-Math.log2(this.zoom * devicePixelRatio)));
      for (const reduction of new Set([coarsest, Math.min(wanted, coarsest)])) this.#drawTiles(context, reduction);
      this.hooks.decorate(
        context,
        canvas === document.activeElement && (this.keyed || canvas.matches(":focus-visible")),
      );
    });
  }

  #drawTiles(context, reduction) {
    const { size, tile, number } = this.frame;
    const side = tile * reduction;
    const [[left, right], [top, bottom]] = this.#centre().map((half, axis) =>
      [-half, half].map((reach) =>
        Math.floor(Math.min(Math.max(this.middle[axis] + 0.5 + reach / this.zoom, 0), size[axis] - 1) / side),
      ),
    );
    for (let row = top; row <= bottom; row++) {
      for (let column = left; column <= right; column++) {
        const image = this.#tile(`/api/frames/${number}/tile/${reduction}/${column}/${row}`);
        const corner = (next) =>
          this.onScreen([column, row].map((at, axis) => Math.min((at + next) * side, size[axis]) - 0.5)).map(
            Math.round,
          );
        const [[x0, y0], [x1, y1]] = [corner(0), corner(1)];
        if (image.complete && image.naturalWidth) context.drawImage(image, x0, y0, x1 - x0, y1 - y0);
      }
    }
  }

  #tile(src) {
    const image = this.tiles.get(src) ?? Object.assign(new Image(), { src, onload: () => this.draw() });
    this.tiles.delete(src);
    this.tiles.set(src, image);
    if (this.tiles.size > TILES_KEPT) this.tiles.delete(this.tiles.keys().next().value);
    return image;
  }
}
