// Draws what plot.py has laid out. Coordinates are fractions of the frame, with y upwards.

#let draw-plot(plot, ink, title-of) = {
  let (width, height) = (142mm, 62mm)
  let (left-margin, bottom-margin) = (18mm, 12mm)
  let at(x, y) = (x * width, (1 - y) * height)
  let segment(from, to, stroke) = place(line(start: from, end: to, stroke: stroke))
  let path(points, ..style) = place(curve(
    ..style,
    curve.move(points.first()),
    ..points.slice(1).map(curve.line),
  ))
  let dot(x, y, radius) = {
    let (dx, dy) = at(x, y)
    place(dx: dx - radius, dy: dy - radius, circle(radius: radius, fill: ink))
  }
  // Text in a box of the given size, centred on a point.
  let label(dx, dy, size, alignment, body) = place(
    dx: dx - size / 2,
    dy: dy - 3mm,
    box(width: size, height: 6mm, align(alignment + horizon, body)),
  )

  set text(size: 9pt)
  set align(start)
  pad(left: left-margin, bottom: bottom-margin, box(width: width, height: height, {
    for (x, name) in plot.x.ticks {
      segment(at(x, 0), at(x, 1), 0.3pt + luma(220))
      label(x * width, height + 3mm, 20mm, center, name)
    }
    for (y, name) in plot.y.ticks {
      segment(at(0, y), at(1, y), 0.3pt + luma(220))
      label(-9mm, (1 - y) * height, 15mm, right, name)
    }
    label(width / 2, height + 8.5mm, width, center, title-of(plot.x))
    label(-15mm, height / 2, height, center, rotate(-90deg, title-of(plot.y)))

    if plot.style == "band" {
      let lower = plot.points.map(point => at(point.at(0), point.at(2)))
      let upper = plot.points.map(point => at(point.at(0), point.at(3)))
      path(lower + upper.rev(), fill: ink.lighten(78%), stroke: none)
    }
    segment(at(0, plot.y.zero), at(1, plot.y.zero), 0.5pt + luma(90))
    for limit in plot.limits {
      path(limit.map(point => at(..point)), stroke: (thickness: 0.7pt, dash: "dashed"))
    }
    if plot.style == "band" {
      let centre = plot.points.map(point => at(point.at(0), point.at(1)))
      path(centre, stroke: (paint: ink, thickness: 0.5pt, join: "round"))
    } else if plot.style == "bars" {
      for (x, y, low, high) in plot.points {
        segment(at(x, low), at(x, high), 0.7pt + ink)
        for end in (low, high) { segment(at(x - 0.005, end), at(x + 0.005, end), 0.7pt + ink) }
        dot(x, y, 1.8pt)
      }
    } else {
      for (x, y) in plot.points { dot(x, y, 1.1pt) }
    }
    place(rect(width: width, height: height, stroke: 0.6pt))
  }))
}
