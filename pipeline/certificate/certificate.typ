// The look of a certificate. All text arrives as JSON strings (see pages.py), so none of it is read as markup.

#import "plot.typ": draw-plot

#let data = json(bytes(sys.inputs.content))
#let logo = sys.inputs.at("logo", default: none)

#let ink = rgb("#17365d")
#let alert = rgb("#a61c1c")
#let quiet = luma(85)
#let labels = data.labels

// In a bilingual certificate a text is a pair, with the English one second.
#let is-pair(words) = type(words) == dictionary
#let first(words) = if is-pair(words) { words.first } else { words }
#let each(words, change) = if is-pair(words) {
  (first: change(words.first), second: change(words.second))
} else { change(words) }
#let english(body) = text(lang: "en", style: "italic", weight: "regular", size: 0.88em, body)
#let beside(words) = if is-pair(words) [#words.first / #english(words.second)] else { words }
#let stacked(words) = if is-pair(words) { words.first + linebreak() + english(words.second) } else { words }
#let stated(value) = if value == none { text(fill: alert, style: "italic", beside(labels.not_stated)) } else {
  stacked(value)
}

#let laboratory = if data.laboratory == none [#first(labels.laboratory) #stated(none)] else { data.laboratory }
#let page-count = context beside(each(labels.page, words => {
  words.replace("{page}", str(counter(page).get().first())).replace("{pages}", str(counter(page).final().first()))
}))

#set document(
  title: (data.mark, labels.document, data.number).filter(part => part != none).map(first).join(" "),
  author: if data.laboratory == none { () } else { data.laboratory },
)
#pdf.attach(
  sys.inputs.attachment,
  read("attachment.xml", encoding: none),
  relationship: "alternative",
  mime-type: "application/xml",
  description: "Digital Calibration Certificate",
)

// No hyphenation or ligatures: a name must be found and copied as it was typed.
#set text(font: "Libertinus Serif", size: if data.bilingual { 10pt } else { 10.5pt }, lang: data.language, hyphenate: false, ligatures: false)
#set text(number-type: "lining", number-width: "tabular")
#set par(leading: if data.bilingual { 0.45em } else { 0.58em }, spacing: 0.9em)
#set list(indent: 2mm, marker: [–])
#set heading(numbering: "1")
#show heading: set text(size: 11.5pt, fill: ink)
#show heading: set block(above: 1.5em, below: 0.8em)

// A word too long for a line may break anywhere, rather than run off the page.
#let wrapped(body) = {
  show regex("\\S{50,}"): word => word.text.clusters().map(box).join()
  body
}

// Keeps a number on one line with its unit.
#let with-units(body) = {
  show regex("[+−±]?[\d.,]+ (°C|µm|mm|px|%|K\b|× 10)"): box
  body
}

#set page(
  paper: "a4",
  margin: (x: 24mm, top: 29mm, bottom: 25mm),
  header: context if counter(page).get().first() > 1 {
    set text(size: 9pt, fill: quiet)
    grid(
      columns: (1fr, auto),
      column-gutter: 8mm,
      align: bottom,
      laboratory, align(right, stacked(data.title)),
    )
    v(-1mm)
    line(length: 100%, stroke: 0.5pt + ink)
  },
  footer: {
    set text(size: 9pt, fill: quiet)
    line(length: 100%, stroke: 0.5pt + ink)
    v(-1mm)
    [#beside(labels.number): #stated(data.number)]
    if data.mark != none { h(1fr) + text(fill: alert, weight: "bold", first(data.mark)) }
    h(1fr)
    page-count
  },
  background: if data.mark != none {
    let size = calc.min(100pt, 860pt / first(data.mark).clusters().len())
    rotate(-52deg, reflow: false, box(width: 400mm, text(size: size, weight: "bold", fill: alert.lighten(90%), stacked(data.mark))))
  },
)

#let label-width = if data.bilingual { 58mm } else { 40mm }
#let facts(entries, gap: 0.75em, inset: 0mm) = grid(
  columns: (label-width - inset, 1fr),
  row-gutter: gap,
  ..entries.map(((label, value)) => (text(fill: quiet, pad(right: 2mm, beside(label))), wrapped(stated(value)))).flatten(),
)

#let flagged(title, entries) = if entries.len() > 0 {
  block(width: 100%, above: 5mm, inset: (left: 3mm, y: 1mm), stroke: (left: 1.5pt + alert), {
    set text(size: 9.5pt)
    block(sticky: true, text(weight: "bold", fill: alert, beside(title)))
    wrapped(list(indent: 0mm, ..entries.map(stacked)))
  })
}

#let caption(body) = text(size: 9.5pt, style: if is-pair(body) { "normal" } else { "italic" }, stacked(body))

#let results-table(spec, last: false) = {
  let columns = spec.columns
  let count = columns.first().cells.len()
  let dense = spec.at("dense", default: false)
  let head(column) = {
    text(weight: "semibold", style: if column.symbol { "italic" } else { "normal" }, stacked(column.head))
    if column.unit != "" { linebreak() + column.unit }
  }
  // A loop, not a function of (column, row): typst would hash the whole column at each call.
  let cells = for row in range(count) {
    for column in columns {
      let cell = column.cells.at(row)
      // Two long outcomes side by side would push a table of results off the page.
      cell = if is-pair(cell) and columns.len() > 2 and cell.first.len() > 14 { stacked(cell) } else { beside(cell) }
      if "fills" in column and column.fills.at(row) != "" { cell += hide(column.fills.at(row)) }
      if "marks" in column { cell += if column.marks.at(row) { [†] } else { hide[†] } }
      (cell,)
    }
  }
  set text(size: if dense { 7.5pt } else { 9.5pt })
  // A table that fits on half a page is kept in one piece, and the last one with the end mark.
  let long = count > 20
  block(width: 100%, spacing: 1.4em, breakable: long, sticky: last and not long, align(center, table(
    columns: columns.len(),
    align: columns.map(column => if "fills" in column { right } else { left }),
    inset: (x: if dense { 1.2mm } else if data.bilingual { 2mm } else { 2.6mm }, y: 1.15mm),
    stroke: (_, y) => if y > 2 and calc.rem(y - 2, 5) == 0 and long { (top: 0.3pt + luma(200)) },
    table.header(
      table.cell(colspan: columns.len(), align: left, inset: (x: 0mm, bottom: 2mm), caption(spec.caption)),
      table.hline(stroke: 0.8pt + ink),
      ..columns.map(head),
      table.hline(stroke: 0.5pt + ink),
    ),
    ..cells,
    table.hline(stroke: 0.8pt + ink),
  )))
}

// The first page.

#v(-9mm)
#grid(
  columns: (1fr, auto),
  column-gutter: 8mm,
  align: horizon,
  {
    block(below: 3mm, text(size: 16pt, weight: "semibold", fill: ink, laboratory))
    set text(size: 9.5pt, fill: quiet)
    if data.address != none { data.address.replace("\n", " · ") }
    if data.contact != "" { linebreak() + data.contact }
  },
  if logo != none { box(width: 48mm, align(right, context {
    let tall = image(logo, height: 20mm, alt: "The laboratory's logo")
    if measure(tall).width <= 48mm { tall } else { image(logo, width: 48mm, alt: "The laboratory's logo") }
  })) },
)
#line(length: 100%, stroke: 1.2pt + ink)

#v(1fr)
#pad(y: 2mm, align(center, {
  block(below: 4.5mm, text(size: if data.bilingual { 20pt } else { 27pt }, fill: ink, beside(each(labels.heading, smallcaps))))
  block(below: 4mm, text(size: 13pt, style: if data.bilingual { "normal" } else { "italic" }, beside(data.title)))
  text(size: 13pt)[#first(labels.number_short) #text(weight: "semibold", stated(data.number))]
  if data.mark != none {
    block(above: 4mm, inset: (x: 4mm, y: 2.5mm), stroke: 0.8pt + alert, {
      set text(fill: alert)
      let marked(pick) = [#text(weight: "bold", pick(data.mark)) #h(2mm) #pick(data.mark_reason)]
      marked(first)
      if data.bilingual { linebreak() + english(marked(words => if is-pair(words) { words.second } else { words })) }
    })
  }
}))
#v(1fr)

#facts(data.facts)
#block(width: 100%, above: 5mm, inset: 3mm, breakable: false, stroke: 0.8pt + ink, {
  block(below: 3mm, text(weight: "bold", fill: ink, beside(labels.summary)))
  with-units(facts(data.summary, inset: 3mm))
})
#flagged(labels.outstanding, data.outstanding)
#flagged(labels.warnings, data.warnings)

#v(2fr)
#block(inset: (top: 3mm), breakable: false, {
  grid(
    columns: (label-width, 1fr, 52mm),
    row-gutter: 0.8em,
    ..(labels.issued, labels.authorised_by, labels.signature).map(beside).map(text.with(fill: quiet)),
    beside(data.issued),
    pad(right: 4mm, stated(data.authorised_by) + linebreak() + data.authorised_role),
    if data.signed_by == none { pad(top: 9mm, line(length: 100%, stroke: 0.5pt)) } else {
      stacked(labels.signed) + linebreak() + text(size: 8.5pt, wrapped(data.signed_by))
    },
  )
  v(4mm)
  text(size: 8.5pt, fill: quiet, stacked(data.notices))
  [#metadata(none) <signed>]
})
// A first page that has run over is not followed by a nearly empty one.
#context if locate(<signed>).page() == 1 { pagebreak() }

// The pages that follow.

#for section in data.sections {
  heading(beside(section.heading))
  for part in section.blocks {
    if "paragraph" in part {
      with-units(wrapped(par(justify: true, stacked(part.paragraph))))
    } else if "list" in part {
      wrapped(list(..part.list.map(stacked)))
    } else if "facts" in part {
      set grid.cell(breakable: false)
      facts(part.facts)
    } else if "table" in part {
      results-table(part.table, last: part == data.sections.last().blocks.last())
    } else {
      block(width: 100%, above: 1.2em, breakable: false, {
        draw-plot(part.plot, ink, axis => [#beside(axis.label) #if is-pair(axis.label) [(#axis.unit)] else { "/ " + axis.unit }])
        block(above: 1mm, width: 100%, align(center, caption(part.plot.caption)))
      })
    }
  }
}

#block(width: 100%, above: 7mm, breakable: false, align(center, {
  block(below: 2.5mm, text(fill: ink, weight: "semibold")[— #beside(labels.end) —])
  text(size: 8.5pt, fill: quiet, stacked(labels.colophon))
}))
