// Keeps a picture of each view among its cell's outputs, after a note. They show only where the widget cannot.
// The page writes them itself, since after a reload the kernel can no longer update an output.

const AFTER_NOTE = ".jp-OutputArea-child:has(.sonicwidgets-note) ~ .jp-OutputArea-child:has(.jp-RenderedImage)"
const WIDGET_OUTPUT = '[data-mime-type="application/vnd.jupyter.widget-view+json"]'
const NOTE = `<style>
.jp-NotebookPanel ${AFTER_NOTE} img { filter: grayscale(0.8) opacity(0.6) }
.jp-NotebookPanel .jp-OutputArea:has(.sonicwidgets-note) ${WIDGET_OUTPUT}:not(:has(*)) { display: none }
</style><i class="sonicwidgets-note">A picture of the last view. Run the cell again to make it live.</i>`
// The browser does not lay out a cell that is off screen unless told to, and then there would be nothing to picture.
const WHILE_LIVE = `
[data-sonicwidgets] .jp-OutputArea-child:has(.sonicwidgets-note), [data-sonicwidgets] ${AFTER_NOTE} { display: none !important }
.jp-Cell:has(.sonicwidgets) { content-visibility: visible !important }`

function* ancestors(node) {
  while ((node = node.parentNode ?? node.host)) yield node
}

function cellOf(element) {
  return [...ancestors(element)].find((node) => node.matches?.(".jp-Notebook .jp-CodeCell"))
}

function watchSaving(notebook) {
  shared.style ??= document.head.appendChild(Object.assign(document.createElement("style"), {textContent: WHILE_LIVE}))
  if (!notebook?.saveState || shared.notebooks.has(notebook)) return
  shared.notebooks.add(notebook)
  notebook.saveState.connect((_, state) => {
    if (state !== "started") return
    const own = [...shared.views].filter((view) => view.link.model.widget_manager.context === notebook)
    for (const cell of new Set(own.map((view) => cellOf(view.element)))) keepPictures(cell, notebook)
  })
}

function keepPictures(cell, notebook) {
  const outputs = cell && notebook?.model?.cells?.get(Number(cell.dataset.windowedListIndex))?.outputs
  if (!outputs) return
  const inCell = [...shared.views].filter((view) => view.drawn && cellOf(view.element) === cell)
  const outermost = inCell.filter((view) => !inCell.some((other) => [...ancestors(view.element)].includes(other.body)))
  for (const view of outermost) view.picture = pictureOf(view.body) ?? view.picture
  const pictures = outermost.map((view) => view.picture).filter(Boolean)
  if (!pictures.length) return
  cell.dataset.sonicwidgets = "live"
  const places = [...Array(outputs.length).keys()].filter((at) => outputs.get(at).metadata.sonicwidgets)
  const wanted = [{"text/html": NOTE}, ...pictures]
  while (wanted.length < places.length) wanted.push({"text/plain": ""})
  wanted.forEach((data, at) => {
    const output = {output_type: "display_data", data, metadata: {sonicwidgets: "last view"}}
    if (at >= places.length) outputs.add(output)
    else if (Object.keys(data).some((type) => outputs.get(places[at]).data[type] !== data[type])) outputs.set(places[at], output)
  })
}
