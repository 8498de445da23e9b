/** Clicks and drags by mouse, pen or finger. */

/** @typedef {{ x: number, y: number }} Point Shares of the element's width and height. */
/** @typedef {{ from: Point, to: Point }} Drag */

const SLOP_PX = 4;

/**
 * @param {HTMLElement} element
 * @param {{ click(at: Point): void, drag(drag: Drag, ended: boolean): void }} handlers
 */
export function onDrag(element, handlers) {
  element.addEventListener("pointerdown", (down) => {
    if (down.button !== 0) return;
    const box = element.getBoundingClientRect();
    const within = (/** @type {number} */ share) => Math.min(Math.max(share, 0), 1);
    /** @param {PointerEvent} event */
    const point = (event) => ({
      x: within((event.clientX - box.left) / box.width),
      y: within((event.clientY - box.top) / box.height),
    });
    const pressed = new AbortController();
    const { signal } = pressed;
    let dragging = false;
    /** @param {PointerEvent} event */
    const follow = (event) => {
      const ended = event.type === "pointerup";
      dragging ||= Math.hypot(event.clientX - down.clientX, event.clientY - down.clientY) > SLOP_PX;
      if (dragging) handlers.drag({ from: point(down), to: point(event) }, ended);
      else if (ended) handlers.click(point(event));
    };
    element.setPointerCapture(down.pointerId);
    element.addEventListener("pointermove", follow, { signal });
    element.addEventListener("pointerup", follow, { signal });
    element.addEventListener("lostpointercapture", () => pressed.abort(), { signal });
  });
}
