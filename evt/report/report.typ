// Lays out the blocks in report.json. Every string is shown as it is; none is evaluated.
#let data = json("report.json")
#let blue = rgb("#0B4F7C")
#let grey = rgb("#666666")
#let red = rgb("#A33200")
#let sans = "DejaVu Sans"

#set document(title: data.title)
#set text(font: ("Libertinus Serif", sans), size: 10.5pt, lang: data.language, fill: rgb("#1A1A1A"), hyphenate: false)
#set par(leading: 0.55em, spacing: 0.95em)
#set list(indent: 0.2em, spacing: 0.6em, marker: text(fill: blue)[•])
#set page(paper: "a4", margin: (x: 19mm, top: 17mm, bottom: 20mm), footer: context {
  set text(font: sans, size: 7pt, fill: grey)
  grid(columns: (1fr, auto), column-gutter: 2em, data.footer, counter(page).display())
})
#set heading(numbering: (..n) => if n.pos().len() == 1 { numbering("1", ..n) })
#show heading: set text(font: sans, fill: blue)
#show heading.where(level: 1): it => block(above: 1.7em, below: 0.9em, sticky: true, text(size: 13pt)[
  #counter(heading).display()#h(0.6em)#it.body
])
#show heading.where(level: 2): it => block(above: 1.1em, below: 0.65em, sticky: true, text(size: 9.5pt, it.body))
#show figure.caption: it => align(left, text(size: 9pt, fill: rgb("#444444"))[
  #text(weight: "bold")[#it.supplement #context it.counter.display().] #it.body
])
#show figure: set block(above: 1.1em, below: 1.2em)
#show figure.where(kind: table): set figure.caption(position: top)

#let plain-table(b) = {
  set text(font: sans, size: 7.5pt)
  table(
    columns: b.widths.map(share => share * 1fr),
    align: (x, y) => (if x < b.left { left } else { right }) + (if y == 0 { bottom } else { top }),
    inset: (x: 5pt, y: 3.6pt),
    stroke: (x, y) => (bottom: if y == 0 { 0.7pt + blue } else { 0.3pt + rgb("#D9D9D9") }),
    fill: (x, y) => if y in b.strong_rows or x == b.strong_column { rgb("#E8F1F8") },
    table.header(..b.rows.at(0).map(cell => text(weight: "bold", fill: blue, size: 7pt, cell))),
    ..b.rows.slice(1).flatten().map(cell => if cell.ends-with("✗") { text(fill: red, cell) } else { cell }),
  )
}

#let lay-out(blocks) = for b in blocks {
  if b.kind == "title" {
    text(font: sans, size: 8.5pt, fill: grey, b.above)
    v(-0.2em)
    block(text(font: sans, size: 16pt, weight: "bold", fill: blue, b.text))
  } else if b.kind == "answer" {
    block(width: 100%, fill: rgb("#E8F1F8"), stroke: (left: 3pt + blue), inset: 10pt, above: 1em, {
      block(below: 0.8em, text(font: sans, size: 13pt, weight: "bold", fill: blue, b.text))
      if b.slip != none { block(below: 0.8em, plain-table(b.slip)) }
      text(size: 10pt, b.cost)
    })
  } else if b.kind == "caution" {
    block(width: 100%, stroke: (left: 3pt + red), inset: (x: 10pt, y: 3pt), above: 0.7em, text(size: 10pt, fill: red, b.text))
  } else if b.kind == "topic" {
    heading(level: 2, outlined: false, b.text)
  } else if b.kind == "titled_table" {
    heading(level: 2, outlined: false, b.text)
    block(breakable: b.rows.len() > 18, above: 0.4em, {
      block(below: 0.5em, plain-table(b))
      if b.note != "" { text(size: 8.5pt, fill: grey, b.note) }
    })
  } else if b.kind == "picture" {
    block(above: 0.8em, image(b.file, width: 100%))
  } else if b.kind == "appendix" {
    pagebreak(weak: true)
    block(text(font: sans, size: 16pt, weight: "bold", fill: blue, b.text))
    outline(title: none, depth: 1)
  } else if b.kind == "new_page" {
    pagebreak(weak: true)
  } else if b.kind == "form" {
    let rule = line(length: 100%, stroke: 0.4pt + grey)
    heading(level: 2, outlined: false, b.text)
    for option in b.options { par(hanging-indent: 1.4em)[#box(square(size: 0.75em, stroke: 0.6pt))#h(0.65em)#option] }
    block(text(size: 9pt, fill: grey, b.remarks))
    for _ in range(4) { block(above: 1.9em, rule) }
    grid(columns: (1fr, 1fr), column-gutter: 2em, ..b.fields.map(field => block(inset: (top: 2.6em), {
      stack(spacing: 0.5em, rule, text(size: 9pt, fill: grey, field))
    })))
    v(1.5em)
  } else if b.kind == "section" {
    heading(b.text)
  } else if b.kind == "paragraph" {
    par(b.text)
  } else if b.kind in ("bullets", "small") {
    if b.text != "" { heading(level: 2, outlined: false, b.text) }
    set text(size: if b.kind == "small" { 9.5pt } else { 10.5pt })
    list(..b.items)
  } else if b.kind == "table" and b.text == "" {
    block(above: 1em, plain-table(b))
  } else if b.kind == "table" {
    show figure: set block(breakable: b.rows.len() > 18)
    figure(plain-table(b), caption: b.text, supplement: data.table, kind: table)
  } else if b.kind == "figure" {
    figure(image(b.file, width: 100%), caption: b.text, supplement: data.figure)
  }
}

// The answer must stay on one page, so it shrinks a little where it would not fit.
#let cut = data.blocks.position(b => b.kind == "break")
#if cut != none {
  layout(page => {
    let body = block(width: page.width, breakable: false, lay-out(data.blocks.slice(0, cut)))
    let fit = page.height / measure(body).height
    if fit < 0.7 { lay-out(data.blocks.slice(0, cut)) } else if fit < 1.01 {
      align(center, scale(fit * 99%, reflow: true, align(left, body)))
    } else { body }
  })
  pagebreak(weak: true)
}
#lay-out(data.blocks.slice(if cut == none { 0 } else { cut + 1 }))
