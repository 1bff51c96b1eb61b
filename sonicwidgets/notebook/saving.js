// In a saved notebook, a picture and a note replace each output that holds one of our widgets. So the notebook
// reads well with no kernel, and in any viewer. The original output waits in the picture's metadata, and is put back if
// the notebook is reopened while its kernel is still running.

const OUTPUT = ".jp-Cell-outputArea > .jp-OutputArea-child"
const WIDGET = "application/vnd.jupyter.widget-view+json"
const NOTE = "*This is a picture of the last view. To make it live, choose Run All Cells in the Run menu.*"

// The pictures are kept with the notebook's model of each output, which outlives the output's place on the page.
function takePicture(output) {
  if (!output?.isConnected) return
  const views = [...output.querySelectorAll(".sonicwidgets")]
  const cells = views[0]?.connection.model.widget_manager.context?.model?.cells
  const outputs = cells?.get(Number(output.closest(".jp-Cell").dataset.windowedListIndex))?.outputs
  const model = outputs?.get([...output.parentNode.children].indexOf(output))
  const data = model?.data[WIDGET] && views.every((view) => view.connection.drawn) && pictureOf(output.lastElementChild)
  if (data) shared.pictures.set(model, {data, channels: views.map((view) => view.dataset.channel)})
}

function savePicturesIn(notebook) {
  const model = notebook?.model
  if (!model?.cells || shared.notebooks.has(model)) return
  shared.notebooks.add(model)
  const toJSON = model.toJSON.bind(model)
  model.toJSON = () => {
    document.querySelectorAll(`${OUTPUT}:has(.sonicwidgets)`).forEach(takePicture)
    const saved = toJSON()
    saved.cells.forEach((cell, index) => {
      const outputs = model.cells.get(index).outputs
      if (cell.outputs) cell.outputs = cell.outputs.flatMap((output, at) => asPicture(output, shared.pictures.get(outputs.get(at))))
    })
    return saved
  }
}

function asPicture(output, picture) {
  if (!picture) return [output]
  const metadata = {sonicwidgets: {output, channels: picture.channels}}
  return [
    {output_type: "display_data", data: {...picture.data, "text/plain": output.data["text/plain"] ?? ""}, metadata},
    {output_type: "display_data", data: {"text/markdown": NOTE}, metadata: {sonicwidgets: {note: true}}},
  ]
}

// Swaps each saved picture back for its live widget. This runs when a notebook is opened, because JupyterLab then
// fetches the widgets of its running kernel.
async function restoreOutputs(widget) {
  const notebook = widget.widget_manager.context
  await notebook?.ready
  for (const {outputs} of notebook?.model?.cells ?? []) {
    const saved = outputs?.toJSON() ?? [], marks = saved.map((output) => output.metadata?.sonicwidgets)
    const isOurs = (at) => marks[at]?.channels?.includes(widget.get("_channel_id"))
    if (!saved.some((_, at) => isOurs(at))) continue
    const {dirty} = notebook.model
    outputs.clear()
    saved.forEach((output, at) => (marks[at]?.note && isOurs(at - 1)) || outputs.add(isOurs(at) ? marks[at].output : output))
    notebook.model.dirty = dirty
  }
}
