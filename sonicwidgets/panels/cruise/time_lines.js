// The line across each profile follows the cursor, and a click on a profile moves it to the nearest time.
export default function follow(models, trigger) {
  const {slider, minutes, lines} = models
  const times = minutes.data.time
  if (!times.length) {
    if (trigger.event_name === "tap") slider.earlyClick = () => follow(models, trigger)
    return
  }
  if (trigger.event_name === "tap") {
    const away = (row) => Math.abs(times[row] - trigger.x)
    slider.value = times.reduce((best, _, row) => (away(row) < away(best) ? row : best), 0)
  } else {
    for (const line of lines) line.location = times[slider.value]
  }
}
