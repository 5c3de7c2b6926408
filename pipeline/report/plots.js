// Draws the plots that plots.py describes, for the saved report and for the operator's page.

(() => {
  const HINT = "Drag to zoom in; double-click to see all. Keys: ← → a point, ↑ ↓ a series, + − zoom, 0 all.";
  const ZOOM_STEP = 2;

  const unitOf = (label) => (label.includes(" / ") ? ` ${label.split(" / ").pop()}` : "");
  const nameOf = (label) => label.split(" / ")[0];
  const numbers = (values) => values.map((value) => value ?? NaN);

  function reading(plot, series, at) {
    const short = (value) => String(Number(value?.toPrecision(6) ?? NaN));
    const x = plot.times
      ? `${new Date(series.x[at]).toISOString().slice(0, 16).replace("T", " ")} UTC`
      : `${nameOf(plot.x_label)} ${series.x[at]}${unitOf(plot.x_label)}`;
    const interval = series.low ? `, from ${short(series.low[at])} to ${short(series.high[at])}` : "";
    const y = `${series.name || nameOf(plot.y_label)}: ${short(series.y[at])}${unitOf(plot.y_label)}${interval}`;
    return [series.notes[at], x, y].filter(Boolean).join(" · ");
  }

  function addSeries(figure, series) {
    const data = { x: numbers(series.x), y: numbers(series.y) };
    if (series.low) Object.assign(data, { low: numbers(series.low), high: numbers(series.high) });
    const source = new Bokeh.ColumnDataSource({ data });
    const [x, y, low, high] = ["x", "y", "low", "high"].map((field) => ({ field }));
    const color = series.colour;
    const parts = [];
    if (series.band) parts.push(figure.varea({ source, x, y1: low, y2: high, fill_color: color, fill_alpha: 0.25 }));
    else if (series.low)
      parts.push(figure.segment({ source, x0: x, x1: x, y0: low, y1: high, color, line_width: 1.5 }));
    if (series.width)
      parts.push(figure.line({ source, x, y, color, line_width: series.width, line_dash: series.dash }));
    if (series.marker)
      parts.push(
        figure.scatter({
          source,
          x,
          y,
          color,
          marker: series.marker,
          size: series.size * 1.3,
          line_width: series.size / 4,
        }),
      );
    return new Bokeh.LegendItem({ label: { value: series.name }, renderers: parts });
  }

  // The point that is nearest on the screen, as [series, place in it].
  function nearest(plot, items, view, sx, sy) {
    let [best, least] = [null, Infinity];
    plot.series.forEach((series, which) => {
      if (!items[which].renderers[0].visible) return;
      series.x.forEach((x, at) => {
        if (x === null || series.y[at] === null) return;
        // Mostly along x, so that a sweep of the mouse meets every graduation of a dense line.
        const apart = Math.hypot(
          view.frame.x_scale.compute(x) - sx,
          (view.frame.y_scale.compute(series.y[at]) - sy) / 8,
        );
        if (apart < least) [best, least] = [[which, at], apart];
      });
    });
    return best;
  }

  async function drawPlot(holder, plot) {
    const box = new Bokeh.BoxZoomTool({ dimensions: "auto" });
    const figure = Bokeh.Plotting.figure({
      height: plot.height_px,
      sizing_mode: "stretch_width",
      x_axis_label: plot.x_label,
      y_axis_label: plot.y_label,
      x_axis_type: plot.times ? "datetime" : "linear",
      y_axis_type: plot.log_y ? "log" : "linear",
      tools: [box, "pan", "wheel_zoom", "reset"],
      active_drag: box,
      ...(plot.y_range && { y_range: plot.y_range }),
    });
    figure.toolbar.logo = null;
    if (plot.log_y) figure.left[0].formatter.min_exponent = 5;
    for (const axis of [...figure.below, ...figure.left]) axis.axis_label_text_font_style = "normal";
    if (plot.zero_line) figure.add_layout(new Bokeh.Span({ location: 0, dimension: "width", line_color: "#8a929c" }));
    const items = plot.series.map((series) => addSeries(figure, series));
    const named = items.filter((_, which) => plot.series[which].name);
    const beside = named.length > 3;
    const look = { click_policy: "hide", border_line_color: null, label_text_font_size: "12px", margin: 0, padding: 4 };
    const legend = new Bokeh.Legend({
      items: named,
      orientation: beside ? "vertical" : "horizontal",
      location: "top_left",
      ...look,
    });
    if (named.length) figure.add_layout(legend, beside ? "right" : "above");
    const cursor = new Bokeh.Span({ dimension: "height", line_color: "#1c2430", line_dash: "dotted", visible: false });
    figure.add_layout(cursor);

    const [canvas, line] = [document.createElement("div"), document.createElement("p")];
    Object.assign(canvas, {
      className: "plot",
      tabIndex: 0,
      role: "application",
      ariaLabel: `${plot.caption} ${HINT}`,
    });
    Object.assign(line, { className: "reading", textContent: HINT, ariaLive: "polite" });
    holder.prepend(canvas, line);
    const view = await Bokeh.Plotting.show(figure, canvas).catch((error) => {
      canvas.remove();
      line.remove();
      throw error;
    });

    let [which, at] = [0, -1];
    const point = () => {
      line.textContent = reading(plot, plot.series[which], at);
      cursor.setv({ location: plot.series[which].x[at], visible: true });
    };
    const lookAt = (middle, span) => figure.x_range.setv({ start: middle - span / 2, end: middle + span / 2 });
    const zoom = (factor) => {
      const { start, end } = figure.x_range;
      lookAt(plot.series[which].x[at] ?? (start + end) / 2, (end - start) * factor);
    };
    const step = (points, series = 0) => {
      which = (which + series + plot.series.length) % plot.series.length;
      at = Math.min(Math.max(at + points, 0), plot.series[which].x.length - 1);
      point();
      const [{ start, end }, x] = [figure.x_range, plot.series[which].x[at]];
      if (x < start || x > end) lookAt(x, end - start);
    };
    const keys = {
      ArrowRight: () => step(1),
      ArrowLeft: () => step(-1),
      PageDown: () => step(25),
      PageUp: () => step(-25),
      Home: () => step(-Infinity),
      End: () => step(Infinity),
      ArrowDown: () => step(0, 1),
      ArrowUp: () => step(0, -1),
      "+": () => zoom(1 / ZOOM_STEP),
      "=": () => zoom(1 / ZOOM_STEP),
      "-": () => zoom(ZOOM_STEP),
      0: () => view.reset(),
    };
    canvas.addEventListener("keydown", (event) => {
      if (!keys[event.key] || event.ctrlKey || event.metaKey || event.altKey) return;
      event.preventDefault();
      keys[event.key]();
    });
    canvas.addEventListener("dblclick", () => view.reset());
    canvas.addEventListener("pointermove", (event) => {
      const corner = view.canvas_view.el.getBoundingClientRect();
      const found = nearest(plot, items, view, event.clientX - corner.left, event.clientY - corner.top);
      if (found) [which, at] = found;
      if (found) point();
    });
    holder.classList.add("drawn");
    return view;
  }

  // A report carries the library packed. Wherever this fails, its fixed pictures stay.
  async function drawReport(packed) {
    const bytes = Uint8Array.from(atob(packed.textContent), (character) => character.charCodeAt(0));
    const library = document.createElement("script");
    library.textContent = await new Response(
      new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip")),
    ).text();
    document.head.append(library);
    for (const data of document.querySelectorAll("figure > script"))
      await drawPlot(data.parentNode, JSON.parse(data.textContent));
  }

  globalThis.drawPlot = drawPlot;
  const packed = document.getElementById("plot-library");
  if (packed) drawReport(packed);
})();
