// Hand each file in a data source to the browser's downloads.
const KEPT_MS = 60000 // long enough for the browser to have read the file

export default ({acknowledged}, {data}) => {
  data.name.forEach((name, at) => {
    const link = document.createElement("a")
    link.href = URL.createObjectURL(new Blob([data.content[at]]))
    link.download = name
    link.click()
    setTimeout(() => URL.revokeObjectURL(link.href), KEPT_MS)
  })
  if (data.name.length) acknowledged.data = {serial: [data.serial[0]]}
}
