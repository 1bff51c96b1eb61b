// Move the slider to the mark nearest a click.
export default ({marks, slider}, click) => {
  const distance = (record) => Math.abs(marks.data.at[record] - click.y)
  let nearest = slider.value
  for (let record = 0; record < marks.data.at.length; record++) {
    if (distance(record) < distance(nearest)) nearest = record
  }
  slider.value = nearest
}
