// One record back or on.
export default ({slider, step}) => {
  if (!slider.disabled) slider.value = Math.max(slider.start, Math.min(slider.end, slider.value + step))
}
