// What the report and the field sheets share. All text comes from data.json, and is never markup.
#let ink = rgb("#22303a")
#let soft = rgb("#56636b")
#let figure-width = 100% * float(sys.inputs.at("figure-scale", default: "1"))

// Lets a long name without spaces break across lines. The search costs as much as all the rest of
// the typesetting, so short text is spared it.
#let long-word = regex("\S{32}")
#let wrappable(s) = if s.len() < 32 { s } else { s.replace(long-word, found => found.text + "\u{200b}") }

// Keeps a number on the same line as its unit, or as the noun that it counts.
#let number-and-word = regex("\S*\d [^\s\d]\S*")
#let prose(s) = {
  show number-and-word: found => if found.text.len() < 32 { box(found) } else { found }
  wrappable(s)
}

#let credit(s) = par(leading: 0.4em, text(size: 5.5pt, fill: soft, s))

#let paged(data, body) = {
  set document(title: data.title, author: data.author)
  set text(font: data.fonts, size: 8.8pt, fill: ink, lang: "en")
  set par(leading: 0.7em, spacing: 1.25em)
  // The small maps of the field sheets have no room for a credit.
  let has_credit = data.credit != "" and data.kind == "Field sheets"
  set page(
    paper: if data.paper == "letter" { "us-letter" } else { "a4" },
    margin: (x: 20mm, top: 16mm, bottom: if has_credit { 28mm } else { 19mm }),
    footer: context text(size: 7pt, fill: soft, grid(
      columns: (1fr, auto), column-gutter: 1em,
      data.title + " · " + data.kind, counter(page).display("1 / 1", both: true),
      ..if has_credit { (grid.cell(inset: (top: 4pt), credit(data.credit)),) },
    )),
  )
  show heading: it => block(
    width: 100%, above: 1.7em, below: 0.9em, sticky: true, inset: (bottom: 4pt),
    stroke: (bottom: 0.5pt + rgb("#c5ced4")), text(size: 11.5pt, it.body),
  )
  body
}

#let masthead(data, colour) = block(below: 1.2em, grid(
  columns: (1fr, auto), column-gutter: 1em,
  {
    text(size: 8pt, fill: colour, weight: "bold", tracking: 0.08em, upper(data.kind))
    block(above: 0.9em, text(size: 18pt, weight: "bold", wrappable(data.title)))
    if data.byline != "" { block(above: 1em, text(fill: soft, wrappable(data.byline))) }
  },
  if data.logo != none {
    context {
      let natural = measure(image(data.logo, height: 14mm))
      image(data.logo, width: calc.min(natural.width, 45mm), alt: "Logo")
    }
  },
))

#let caption(s) = if s != "" { block(above: 0.7em, text(size: 7.5pt, fill: soft, prose(s))) }

// The type differs as well as the colour, so that a mark shows in black and white.
#let marked(cell, mark) = {
  if mark == "over" {
    table.cell(fill: rgb("#f9d9d1"), strong(cell))
  } else if mark == "unclear" {
    table.cell(fill: rgb("#fdf0cf"), emph(cell))
  } else {
    cell
  }
}

// Tables have many short cells, which need no search.
#let in-a-cell(s) = if s.len() < 20 { s } else { prose(s) }

#let draw(b) = {
  if b.type == "figure" {
    block(breakable: false, above: 1.2em, below: 1.4em, {
      align(center, image(b.image, width: figure-width, alt: b.caption))
      caption(b.caption)
      if b.credit != "" { block(above: 0.6em, credit(b.credit)) }
    })
  } else if b.type == "table" {
    block(breakable: b.rows.len() > 8, above: 1.2em, below: 1.4em, {
      set text(size: 7.6pt)
      table(
        columns: b.widths.map(width => if width == 0 { auto } else { width * 1fr }),
        align: (c, r) => (if b.numeric.at(c) { right } else { left }) + (if r == 0 { bottom } else { top }),
        inset: (x: 5pt, y: 3.4pt),
        stroke: (c, r) => (bottom: if r == 0 { 0.8pt + ink } else { 0.3pt + rgb("#d9dfe3") }),
        table.header(..b.header.map(name => strong(wrappable(name)))),
        ..b.rows.flatten().zip(b.marks.flatten()).map(((cell, mark)) => marked(in-a-cell(cell), mark)),
      )
      caption(b.caption)
    })
  } else if b.style == "warning" {
    block(width: 100%, inset: 7pt, spacing: 0.6em, fill: rgb("#fdf4e3"),
      stroke: (left: 2pt + rgb("#d98e04")), prose(b.text))
  } else if b.style == "code" {
    block(width: 100%, inset: 8pt, breakable: false, fill: rgb("#f3f5f6"), raw(b.text, block: true))
  } else if b.style == "note" {
    par(text(size: 7.5pt, fill: soft, prose(b.text)))
  } else {
    par(text(size: if b.style == "lead" { 10pt } else { 1em }, prose(b.text)))
  }
}
