// Loads an explorer when the reader comes near it. Chromium ignores loading="lazy" in a page opened from disk.

addEventListener("DOMContentLoaded", () => {
  const watcher = new IntersectionObserver((entries) => {
    for (const {target} of entries.filter((entry) => entry.isIntersecting)) {
      target.src = target.dataset.src
      watcher.unobserve(target)
    }
  }, {rootMargin: "300px"})
  for (const frame of document.querySelectorAll("iframe[data-src]")) watcher.observe(frame)
})
