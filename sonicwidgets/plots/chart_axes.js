// The axes of a Mercator chart, whose northing is in degrees of longitude. `part` says which is wanted.
// Bokeh takes no module for a ticker or a formatter, so this is the body of a function.
const RADIANS = Math.PI / 180
const METRES_PER_DEGREE = 111320
const MOST_TICKS = 6

const latitude = (northing) => Math.atan(Math.sinh(northing * RADIANS)) / RADIANS
const northing = (latitude) => Math.asinh(Math.tan(latitude * RADIANS)) / RADIANS

function degrees(angle, positive, negative) {
  const size = +Math.abs(angle).toFixed(4)
  if (size % 180 === 0) return `${size}°`
  return `${size}°${angle > 0 ? positive : negative}`
}

function latitudeTicks({start, end}) {
  const [low, high] = [latitude(start), latitude(end)]
  const least = (high - low) / MOST_TICKS
  if (!(least > 0)) return []
  const step = [1, 2, 5, 10].map((m) => m * 10 ** Math.floor(Math.log10(least))).find((size) => size >= least)
  const ticks = []
  for (let k = Math.ceil(low / step); k * step <= high; k++) ticks.push(northing(k * step))
  return ticks
}

switch (part) {
  case "longitude label":
    return degrees(((((tick + 180) % 360) + 360) % 360) - 180, "E", "W")
  case "latitude label":
    return degrees(latitude(tick), "N", "S")
  case "latitude ticks":
    return latitudeTicks(cb_data)
  case "scale":
    metres.end = METRES_PER_DEGREE * (x.end - x.start) * Math.cos(latitude((y.start + y.end) / 2) * RADIANS)
}
