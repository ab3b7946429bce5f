#import "blocks.typ": draw, masthead, paged, wrappable
// Long sheets are typeset in parts. Each has its own data, with only some of the field pages, cards
// or labels, and gets its footers from `footers.typ` when the parts are joined.
#let data = json(sys.inputs.at("data", default: "data.json"))
#let is_a_part = "data" in sys.inputs
#show: paged.with(data)
#set page(footer: none) if is_a_part
#set text(fill: black)

#let small(s) = text(size: 7pt, s)
#let tick = box(width: 8pt, height: 8pt, baseline: 1pt, stroke: 0.7pt)
#let blank(name) = grid(
  columns: (auto, 1fr), column-gutter: 3pt, align: bottom,
  small(wrappable(name)), line(length: 100%, stroke: 0.4pt),
)

#let checklist(list) = text(size: 8pt, table(
  columns: (auto,) * (list.header.len() + 1) + (1fr,),
  inset: (x: 6pt, y: 4.5pt), align: horizon,
  stroke: (c, r) => (bottom: if r == 0 { 0.8pt } else { 0.3pt + luma(120) }),
  table.header(..("Done", ..list.header, "Notes").map(strong)),
  ..list.rows.map(row => (tick, ..row.map(wrappable), "")).flatten(),
))

#if data.checklist != none {
  masthead(data, black)
  par(data.instructions)
  for b in data.maps { draw(b) }
  heading("Checklist")
  checklist(data.checklist)
}

#for field in data.field_pages {
  pagebreak(weak: true)
  heading[#wrappable(field.name) #h(1fr) #text(size: 9pt, weight: "regular", field.subtitle)]
  // The map gives way, within reason, so that the list stays on its page.
  align(center, image(field.map, width: calc.clamp(215 - 6.3 * field.checklist.rows.len(), 115, 165) * 1mm))
  checklist(field.checklist)
}

#if data.cards != () { pagebreak(weak: true) }
#for card in data.cards {
  block(width: 100%, breakable: false, inset: 3mm, spacing: 3mm, stroke: 0.8pt, {
    if is_a_part { place[#metadata(none) <card>] }
    grid(
      columns: (1fr, auto), column-gutter: 3mm, align: horizon,
      text(size: 15pt, weight: "bold", wrappable(card.id)), card.subtitle,
    )
    v(-1mm)
    grid(
      columns: (40mm, 1fr, 29mm), column-gutter: 4mm,
      image(card.map, width: 100%),
      {
        grid(
          columns: (auto, auto, 1fr), column-gutter: 6pt, row-gutter: 4.5pt, align: bottom,
          ..card.position.map(((name, value, system)) => (small(name), text(size: 9.5pt, weight: "bold", value), small(system))).flatten(),
        )
        if card.coring != "" { block(above: 7pt, text(size: 8pt, [*Composite:* #card.coring])) }
        if card.bags.len() > 0 {
          let bags = card.bags.map(((name, contents)) => [#tick *#wrappable(name)* #contents])
          block(above: 6pt, text(size: 8pt, bags.join(linebreak())))
        }
        if card.expected != "" { block(above: 7pt, small([*Expected:* #wrappable(card.expected)])) }
        if card.reserves.len() > 0 {
          block(above: 7pt, small(card.reserves.map(((name, place)) => [*#name* #place]).join(linebreak())))
        }
        for name in data.place_fields { block(above: 3.6mm, below: 0pt, blank(name)) }
      },
      { image(card.qr, width: 100%); v(-3mm); align(center, small("Scan to navigate")) },
    )
    for (name, choices) in data.choices {
      let boxes = choices.map(choice => box[#tick #wrappable(choice)])
      block(above: 7pt, below: 0pt, small[#wrappable(name): #h(0.5em) #boxes.join(h(1em))])
    }
    grid(
      columns: (1fr, 1fr), column-gutter: 5mm, rows: 6.5mm, align: bottom,
      small[#tick Collected #h(1em) #tick Inaccessible],
      ..data.fields.slice(0, -1).map(blank),
      grid.cell(colspan: 2 - calc.rem(data.fields.len(), 2), blank(data.fields.last())),
    )
  })
}
#if is_a_part and data.cards != () {
  // The cards, after the first, that start a page.
  place(context {
    let pages = query(<card>).map(card => card.location().page())
    let starts = range(1, pages.len()).filter(number => pages.at(number) > pages.at(number - 1))
    [#metadata(starts.map(number => (items_before: number, pages_before: pages.at(number) - 1))) <seams>]
  })
}

#let sheet = data.label_sheet
#let is_low = sheet.height < 30
#let bag-label(label) = box(
  width: sheet.width * 1mm, height: sheet.height * 1mm, inset: (x: 3mm, top: if is_low { 2mm } else { 3mm }, bottom: if is_low { 3.5mm } else { 5mm }), clip: true,
  stroke: if sheet.has_lines { (thickness: 0.3pt, dash: "dashed") },
  {
    place(top + right, dx: 1.5mm, dy: -1.2mm, image(label.qr, width: if is_low { 14mm } else { 17mm }))
    place(top + left, box(width: 100% - 16mm, stack(
      spacing: if is_low { 1.3mm } else { 1.9mm },
      text(size: if label.id.len() > 10 { 8pt } else { 13pt }, weight: "bold", wrappable(label.id)),
      if label.depth != "" { text(size: 9pt, label.depth) } else { blank("Depth") },
      text(size: 6pt, data.short_title),
    )))
    place(bottom + left, stack(
      spacing: 2mm,
      if not is_low { box(width: 100%, blank("Date")) },
      if label.bars != "" { image(label.bars, width: 100%, height: if is_low { 5.5mm } else { 7mm }, fit: "stretch") },
    ))
  },
)
#set page(paper: if sheet.paper == "letter" { "us-letter" } else { "a4" }, margin: 0mm, footer: none) if data.labels != ()
#for (number, labels) in data.labels.chunks(sheet.columns * sheet.rows).enumerate() {
  if number > 0 { pagebreak() }
  place(top + center, dy: 7mm, small[Bag labels · Avery #sheet.name])
  for (index, label) in labels.enumerate() {
    place(
      dx: (sheet.left + calc.rem(index, sheet.columns) * (sheet.width + sheet.gap)) * 1mm,
      dy: (sheet.top + calc.quo(index, sheet.columns) * sheet.height) * 1mm,
      bag-label(label),
    )
  }
}
