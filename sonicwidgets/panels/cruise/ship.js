// The ship and the readout follow the cursor, and a click on the map moves it to the nearest part of the track.

function nearestRow({x, y}, click) {
  let [nearest, least] = [null, Infinity]
  for (let row = 0; row < x.length; row++) {
    const distance = Math.hypot(x[row] - click.x, y[row] - click.y)
    if (distance < least) [nearest, least] = [row, distance]
  }
  return nearest
}

function describe({faa, depth, speed, remark}, remarks, row) {
  const parts = []
  if (Number.isFinite(faa[row])) parts.push(`${faa[row] < 0 ? "" : "+"}${faa[row].toFixed(1)} mGal`)
  if (Number.isFinite(depth[row])) parts.push(`${depth[row].toLocaleString("en-US")} m deep`)
  if (Number.isFinite(speed[row])) parts.push(`${speed[row].toFixed(1)} knots`)
  parts.push(remarks.position[remark[row]])
  return [parts.filter(Boolean).join("   "), remarks.cautions[remark[row]]].filter(Boolean).join("\n")
}

export default function follow(models, trigger) {
  const {slider, minutes, remarks, ship, readout} = models
  const [columns, row] = [minutes.data, slider.value]
  if (!columns.time.length) {
    if (trigger.event_name === "tap") slider.earlyClick = () => follow(models, trigger)
    return
  }
  if (trigger.event_name === "tap") {
    slider.value = nearestRow(columns, trigger) ?? row
  } else {
    ship.data = {x: [columns.x[row]], y: [columns.y[row]], angle: [((90 - columns.course[row]) * Math.PI) / 180]}
    readout.text = describe(columns, remarks.data, row)
  }
}
