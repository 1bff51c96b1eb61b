// Keeps the view in the page's URL, and asks before unsaved work is left. See chooser.py.

const MIN_INTERVAL_MS = 300 // browsers limit how often a URL may change
const CANCELLED_RELOAD_MS = 5000 // if the page still exists this long after Back, the user cancelled the reload
const QUESTION = "You have corrections or edits that are not saved to a file. Leave them?"

export default ({address, back, leaveRequest, inAddress}, _, page) => {
  const isUnsaved = () => address.data.unsaved[0]
  page.on(back, "ButtonClick", () => (!isUnsaved() || confirm(QUESTION)) && (leaveRequest.data = {serial: [Math.random()]}))
  if (!inAddress) return
  let timer = null

  // Opening another data set adds a history entry, so that Back returns to this one. Other changes replace the entry.
  function write() {
    const query = `?${address.data.query[0]}`, dataOf = (search) => new URLSearchParams(search).get("data")
    const isNew = dataOf(query) !== dataOf(location.search)
    if (address.data.query[0] === null || query === (location.search || "?")) return (timer = null)
    history[isNew ? "pushState" : "replaceState"](null, "", query)
    timer = setTimeout(write, MIN_INTERVAL_MS)
  }

  page.watch(address, "data", () => timer ?? write())
  addEventListener("popstate", () => {
    clearTimeout(timer)
    timer = setTimeout(write, CANCELLED_RELOAD_MS)
    location.reload()
  })
  // A page restored from the browser's cache has no connection.
  addEventListener("pageshow", (event) => event.persisted && location.reload())
  addEventListener("beforeunload", (event) => isUnsaved() && event.preventDefault())
  write()
}
