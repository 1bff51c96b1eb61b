// The axes of a Mercator map, whose northing is in degrees of longitude. `part` says which is wanted.
// Bokeh takes no module for a ticker or a formatter, so this is the body of a function.
const RADIANS = Math.PI / 180
const MAX_TICKS = 6

const latitude = (northing) => Math.atan(Math.sinh(northing * RADIANS)) / RADIANS
const northing = (latitude) => Math.asinh(Math.tan(latitude * RADIANS)) / RADIANS

function degrees(angle, positive, negative) {
  const size = +Math.abs(angle).toFixed(4)
  return size % 180 === 0 ? `${size}°` : `${size}°${angle > 0 ? positive : negative}`
}

function ticksBetween(low, high) {
  const least = (high - low) / MAX_TICKS, ticks = []
  if (!(least > 0)) return ticks
  const steps = least > 10 ? [15, 20, 30, 60, 90, 180] : [1, 2, 5, 10].map((m) => m * 10 ** Math.floor(Math.log10(least)))
  const step = steps.find((size) => size >= least) ?? 360
  for (let k = Math.ceil(low / step); k * step <= high; k++) ticks.push(k * step)
  return ticks
}

switch (part) {
  case "longitude label":
    return degrees(((((tick + 180) % 360) + 360) % 360) - 180, "E", "W")
  case "latitude label":
    return degrees(latitude(tick), "N", "S")
  case "longitude ticks":
    return ticksBetween(cb_data.start, cb_data.end)
  case "latitude ticks":
    return ticksBetween(latitude(cb_data.start), latitude(cb_data.end)).map(northing)
}
