// The report's layout. Everything shown arrives as JSON strings, which typst never reads as markup.
#let report = json(bytes(sys.inputs.report))
#let blue = rgb("#1f4e79")
#let red = rgb("#b3261e")
#let grey = luma(95)
#let others = ("DejaVu Sans",) + report.fallbacks
#let mono = ("DejaVu Sans Mono",) + others

#set document(title: report.title, date: none)
#set text(font: ("Libertinus Serif",) + others, size: 10.5pt, ligatures: false, hyphenate: false)
#set par(leading: 0.55em, spacing: 0.9em)
#set page(
  paper: "a4",
  margin: (x: 20mm, top: 20mm, bottom: 22mm),
  footer: context {
    set text(8.5pt, grey)
    grid(
      columns: (1fr, auto),
      gutter: 1em,
      report.short, [Page #counter(page).display("1 of 1", both: true)],
    )
  },
)
#set heading(numbering: "1.1")
#show heading: set text(blue)
#show heading.where(level: 1): set text(14pt)
#show heading.where(level: 1): set block(above: 1.6em, below: 0.8em)
#show heading.where(level: 2): set text(11.5pt)
#show heading.where(level: 2): set block(above: 1.3em, below: 0.7em)
#show figure.caption: set text(9.5pt)
#show figure.caption: set align(left)

// A long word may break anywhere rather than run out of its column. Boxes add no character to copy.
#let breakable(words, longest) = {
  show regex("\\S{" + str(longest) + ",}"): it => it.text.clusters().chunks(4).map(part => box(part.join())).join()
  words
}

#let lead(item) = {
  if item.lead != "" { strong(breakable(item.lead, 60)) + " " }
  breakable(item.text, 60)
}

#let callout(item, colour) = block(
  width: 100%,
  inset: (x: 9pt, y: 7pt),
  above: 0.7em,
  below: 0.7em,
  fill: colour.lighten(93%),
  stroke: (left: 2pt + colour),
  breakable: item.text.len() > 1000,
  lead(item),
)

#let cell((words, kind)) = {
  if kind == "number" { words.replace(" ", "\u{a0}") }
  else if kind == "doubtful" { text(red, words.replace(" ", "\u{a0}")) }
  else if kind == "alarm" { text(red, strong(words)) }
  else if words.len() < 26 { words }
  else { breakable(words, 26) }
}

#let tables = counter("tables")
#let tabulate(item) = {
  let count = item.header.len()
  let longest = range(count).map(i => calc.max(..item.rows.map(row => row.at(i).at(0).clusters().len())))
  // A rough count of characters, since measuring would lay each table out twice.
  let needed = range(count).map(i => 2 + calc.max(5, calc.min(longest.at(i), if item.numeric.at(i) { 99 } else { 22 }))).sum()
  let size = calc.max(6.5pt, calc.min(9.5pt, 9.5pt * 108 / needed))
  let wordy = range(count).filter(i => longest.at(i) > 36 and not item.numeric.at(i))
  let gaps = if wordy.len() > 0 { 9pt } else { calc.max(7pt, calc.min(26pt, 4.3pt * (118 - needed) / count)) }
  block(breakable: item.rows.len() > 12 or calc.max(..longest) > 200, above: 1.1em, below: 1.2em, width: 100%, {
    if item.caption != "" {
      tables.step()
      block(sticky: true, below: 0.6em, text(9.5pt)[*Table #context tables.display().* #breakable(item.caption, 60)])
    }
    set text(size, number-width: "tabular")
    set par(leading: 0.45em)
    let grouped = item.rows.any(row => row.at(0).at(0) == "")
    table(
      columns: range(count).map(i => if i in wordy { 1fr } else { auto }),
      align: (x, y) => (if item.numeric.at(x) { right } else { left }) + (if y == 0 { bottom } else { top }),
      inset: (x, y) => (left: if x == 0 { 3pt } else { gaps }, right: if x == count - 1 { 3pt } else { 0pt }, y: 3.4pt),
      stroke: (x, y) => if grouped and y > 1 and item.rows.at(y - 1).at(0).at(0) != "" { (top: 0.3pt + luma(190)) },
      fill: (x, y) => if y == 0 { blue.lighten(88%) } else if not grouped and calc.even(y) { luma(247) },
      table.header(..item.header.map(title => strong(breakable(title, 20)))),
      ..item.rows.map(row => row.map(cell)).flatten(),
      table.hline(stroke: 0.5pt + blue),
    )
    if item.note != "" { block(above: 0.6em, text(8.5pt, grey, breakable(item.note, 60))) }
  })
}

#let pictures = counter("pictures")
#let picture(item) = block(breakable: false, above: 1.2em, below: 1.3em, {
  pictures.step()
  image("/" + item.file, format: "png", width: 100%, alt: item.caption)
  block(above: 0.4em, text(9.5pt)[*Figure #context pictures.display().* #breakable(item.caption, 60)])
})

#block(below: 0.9em, text(9pt, grey, [Probabilistic analysis #h(1fr) #report.maker]))
#block(below: 0.6em, text(if report.title.len() > 120 { 14pt } else { 21pt }, blue, strong(breakable(report.title, 36))))
#line(length: 100%, stroke: 0.8pt + blue)

#for item in report.blocks {
  if item.kind == "heading" { heading(level: item.level, breakable(item.text, 50)) }
  else if item.kind == "table" { tabulate(item) }
  else if item.kind == "picture" { picture(item) }
  else if item.kind == "finding" { callout(item, blue) }
  else if item.kind == "alert" { callout(item, red) }
  else if item.kind == "note" { block(text(9pt, grey, lead(item))) }
  else if item.kind == "opening" { block(sticky: true, lead(item)) }
  else if item.kind == "code" { block(width: 100%, inset: 7pt, fill: luma(245), text(8pt, font: mono, breakable(item.text, 80))) }
  else { block(lead(item)) }
}
