// Pages that are empty but for their footers, to lay over a document that was typeset in parts.
#import "blocks.typ": paged
#let data = json(sys.inputs.data)
#show: paged.with(data)

#counter(page).update(data.first_page)
#for _ in range(data.pages) { pagebreak() }
// This spare page carries the number of the document's last page, which every footer shows.
#counter(page).update(data.last_page)
