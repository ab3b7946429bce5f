#import "blocks.typ": draw, masthead, paged, wrappable
#let data = json("data.json")
#show: paged.with(data)
#set text(fill: black)

#let small(s) = text(size: 7pt, s)
#let tick = box(width: 8pt, height: 8pt, baseline: 1pt, stroke: 0.7pt)
#let blank(name) = grid(
  columns: (auto, 1fr), column-gutter: 3pt, align: bottom,
  small(wrappable(name)), line(length: 100%, stroke: 0.4pt),
)

#masthead(data, black)
#par(data.instructions)
#for b in data.maps { draw(b) }

#heading("Checklist")
#text(size: 8pt, table(
  columns: (auto,) * (data.checklist.header.len() + 1) + (1fr,),
  inset: (x: 6pt, y: 4.5pt), align: horizon,
  stroke: (c, r) => (bottom: if r == 0 { 0.8pt } else { 0.3pt + luma(120) }),
  table.header(..("Done", ..data.checklist.header, "Notes").map(strong)),
  ..data.checklist.rows.map(row => (tick, ..row.map(wrappable), "")).flatten(),
))

#pagebreak()
#for card in data.cards {
  block(width: 100%, breakable: false, inset: 3mm, spacing: 3mm, stroke: 0.8pt, {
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
        if card.expected != "" { block(above: 7pt, small([*Expected:* #wrappable(card.expected)])) }
        if card.reserves.len() > 0 {
          block(above: 7pt, small(card.reserves.map(((name, place)) => [*#name* #place]).join(linebreak())))
        }
      },
      { image(card.qr, width: 100%); v(-3mm); align(center, small("Scan to navigate")) },
    )
    grid(
      columns: (1fr, 1fr), column-gutter: 5mm, rows: 6.5mm, align: bottom,
      small[#tick Collected #h(1em) #tick Inaccessible],
      ..data.fields.slice(0, -1).map(blank),
      grid.cell(colspan: 2 - calc.rem(data.fields.len(), 2), blank(data.fields.last())),
    )
  })
}

#pagebreak()
#heading("Bag labels")
#grid(
  columns: (1fr,) * 3, inset: 2.5mm, stroke: (thickness: 0.4pt, dash: "dashed"),
  ..data.labels.map(label => grid.cell(breakable: false, {
    grid(
      columns: (1fr, 15mm), rows: 15mm,
      {
        text(size: if label.id.len() > 10 { 8pt } else { 14pt }, weight: "bold", label.id)
        block(above: 5pt, text(size: 6.5pt, data.short_title))
      },
      image(label.qr, width: 100%),
    )
    v(-1mm)
    grid(columns: (1fr, 1fr), column-gutter: 2mm, rows: 4.5mm, align: bottom, blank("Date"), blank("Depth"))
  })),
)
