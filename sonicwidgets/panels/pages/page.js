// Draws a saved page, and then hands over to its own script, if it has one.

async function unpack(index) {
  const text = atob(document.querySelectorAll("script.block")[index].textContent)
  const bytes = new Uint8Array(text.length)
  for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at)
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"))
  return new Uint8Array(await new Response(stream).arrayBuffer())
}

async function openPage() {
  const status = document.getElementById("status")
  try {
    const saved = Bokeh.require("document").Document.from_json(JSON.parse(document.getElementById("document").textContent))
    status.textContent = ""
    await Bokeh.require("embed/standalone").add_document_standalone(saved, document.getElementById("figures"))
    await saved.get_model_by_name("page start")?.execute({unpack})
    document.body.dataset.ready = "true"
  } catch (error) {
    status.textContent = `This page could not be opened (${error.message}). Try a newer browser, or ask for a new copy.`
    throw error
  }
}

openPage()
