// Keep the view in the page's address. Browsers limit how often that may change.
const PAUSE_MS = 300

export default (_, address) => {
  clearTimeout(address.timer)
  address.timer = setTimeout(() => history.replaceState(null, "", "?" + address.data.query[0]), PAUSE_MS)
}
