// A picture of a whole output: figures, words and controls. It is drawn by hand, box by box, because it must be ready
// at the instant of saving, and a browser's own ways of drawing HTML on a canvas are all asynchronous.

const MAX_WIDTH = 1400 // pixels; a wider explorer is scaled down
const MAX_PNG_LENGTH = 480_000 // characters of base64, so that a notebook of five explorers stays under 3 MB
// A PNG over that length has its colour levels rounded to this step; if it is still too long, it becomes a JPEG.
const COLOUR_STEP = 15

// Returns a picture of an element as a notebook's MIME bundle, or null if the element is not laid out.
function pictureOf(element) {
  const box = element.getBoundingClientRect(), scale = Math.min(1, MAX_WIDTH / box.width)
  if (box.width < 1 || box.height < 1) return null
  const canvas = Object.assign(document.createElement("canvas"), {width: box.width * scale, height: box.height * scale})
  const context = canvas.getContext("2d", {willReadFrequently: true})
  context.fillStyle = "white"
  context.fillRect(0, 0, canvas.width, canvas.height)
  context.scale(scale, scale)
  context.translate(-box.left, -box.top)
  paintElement(context, element)
  let type = "image/png", address = canvas.toDataURL(type)
  if (address.length > MAX_PNG_LENGTH) address = withFewerColours(context).toDataURL(type)
  if (address.length > MAX_PNG_LENGTH) address = canvas.toDataURL((type = "image/jpeg"), 0.88)
  return {[type]: address.split(",")[1]}
}

function withFewerColours(context) {
  const image = context.getImageData(0, 0, context.canvas.width, context.canvas.height), levels = image.data
  for (let at = 0; at < levels.length; at++) levels[at] = COLOUR_STEP * Math.round(levels[at] / COLOUR_STEP)
  context.putImageData(image, 0, 0)
  return context.canvas
}

function paintElement(context, element) {
  const style = getComputedStyle(element), box = element.getBoundingClientRect()
  if (style.display === "none" || style.visibility === "hidden" || style.opacity === "0") return
  if (element.matches(".sonicwidgets-cover")) return
  if (style.maskImage && style.maskImage !== "none") return // an icon, which would come out as a block
  context.save()
  paintBox(context, box, style)
  if (style.overflowX !== "visible" && style.display !== "inline") {
    context.beginPath()
    context.rect(box.left, box.top, box.width, box.height)
    context.clip()
  }
  context.font = `${style.fontStyle} ${style.fontWeight} ${style.fontSize} ${style.fontFamily}`
  context.fillStyle = style.color
  if (element.matches("canvas, img")) {
    if (element.width && element.height) context.drawImage(element, Math.round(box.left), Math.round(box.top), box.width, box.height)
  } else if (element.matches("input, select")) {
    paintControl(context, element, box, style)
  } else {
    for (const child of (element.shadowRoot ?? element).childNodes) {
      if (child.nodeType === Node.TEXT_NODE) paintText(context, child)
      else if (child.nodeType === Node.ELEMENT_NODE) paintElement(context, child)
    }
  }
  context.restore()
}

function paintBox(context, box, style) {
  context.beginPath()
  context.roundRect(box.left, box.top, box.width, box.height, parseFloat(style.borderTopLeftRadius) || 0)
  context.fillStyle = style.backgroundColor
  context.fill()
  if (parseFloat(style.borderTopWidth) && parseFloat(style.borderBottomWidth)) {
    context.strokeStyle = style.borderTopColor
    context.stroke()
  }
}

function paintControl(context, control, box, style) {
  context.textBaseline = "middle"
  if (control.matches("[type=checkbox], [type=radio]")) {
    context.strokeStyle = style.color
    context.strokeRect(box.left, box.top, box.width, box.height)
    if (control.checked) context.fillRect(box.left + 3, box.top + 3, box.width - 6, box.height - 6)
    return
  }
  const text = control.selectedOptions?.[0]?.text ?? control.value
  if (!text) context.fillStyle = "grey"
  context.fillText(text || control.placeholder || "", box.left + parseFloat(style.paddingLeft), box.top + box.height / 2)
}

// Paints text word by word, so that lines break where the browser broke them.
function paintText(context, node) {
  const range = document.createRange()
  for (const word of node.data.matchAll(/[^\s-]+-?|-/g)) {
    range.setStart(node, word.index)
    range.setEnd(node, word.index + word[0].length)
    const [box] = range.getClientRects()
    if (box) context.fillText(word[0], box.left, box.top + context.measureText(word[0]).fontBoundingBoxAscent)
  }
}
