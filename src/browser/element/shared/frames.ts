// All the tags of a page share one animation frame and one timer.

/** How often running durations are redrawn while nothing arrives. */
const TICK = 250;

const due = new Set<() => void>();
const ticking = new Set<() => void>();
let timer: ReturnType<typeof setInterval> | undefined;

export function drawSoon(draw: () => void): void {
  if (due.size === 0) requestAnimationFrame(drawAll);
  due.add(draw);
}

function drawAll(): void {
  const draws = [...due];
  due.clear();
  for (const draw of draws) {
    try {
      draw();
    } catch (error) {
      // One tag's fault must not freeze the others.
      reportError(error);
    }
  }
}

export function setTicking(draw: () => void, wanted: boolean): void {
  if (wanted) {
    ticking.add(draw);
    timer ??= setInterval(() => ticking.forEach(drawSoon), TICK);
  } else if (ticking.delete(draw) && ticking.size === 0) {
    clearInterval(timer);
    timer = undefined;
  }
}
