// Pointing, dragging and pinching on a chart, alike for a mouse, a pen and fingers. Those of
// dygraphs would keep a phone from scrolling past the chart.

import { h } from "./dom.js";

const LEAST_DRAG_PX = 8;

/**
 * Positions are pixels from the left of the element.
 * @typedef {object} Gestures
 * @property {(x: number | null) => void} point Null when the pointer has left.
 * @property {(left: number, right: number) => void} select
 * @property {(from: number[], to: number[], done: boolean) => void} pinch Of the two fingers.
 */

/** @param {HTMLElement} element @param {Gestures} gestures */
export function watchGestures(element, gestures) {
  /** @type {Map<number, {from: number, to: number}>} The pointers that are down. */
  const held = new Map();
  const selection = h("div", { class: "selection", hidden: true });
  element.append(selection);

  /** @param {PointerEvent} event */
  const position = (event) =>
    Math.min(
      Math.max(event.clientX - element.getBoundingClientRect().left, 0),
      element.clientWidth,
    );

  /** @param {boolean} done */
  function follow(done) {
    const pointers = [...held.values()];
    const { from, to } = pointers[0];
    const [left, right] = [Math.min(from, to), Math.max(from, to)];
    const dragged = pointers.length === 1 && right - left >= LEAST_DRAG_PX;
    selection.hidden = done || !dragged;
    selection.style.cssText = `left: ${left}px; width: ${right - left}px`;
    if (pointers.length === 2) {
      gestures.pinch(
        pointers.map((p) => p.from),
        pointers.map((p) => p.to),
        done,
      );
    } else if (done && dragged) {
      gestures.select(left, right);
    } else {
      gestures.point(to);
    }
  }

  element.addEventListener("pointerdown", (event) => {
    if (event.button !== 0 || held.size === 2) return;
    element.setPointerCapture(event.pointerId);
    for (const pointer of held.values()) pointer.from = pointer.to;
    held.set(event.pointerId, { from: position(event), to: position(event) });
    follow(false);
  });
  element.addEventListener("pointermove", (event) => {
    const pointer = held.get(event.pointerId);
    if (pointer) {
      pointer.to = position(event);
      follow(false);
    } else if (event.pointerType !== "touch") {
      gestures.point(position(event));
    }
  });
  element.addEventListener("pointerup", (event) => {
    if (!held.has(event.pointerId)) return;
    follow(true);
    held.clear();
  });
  // The browser has taken the touch for scrolling.
  element.addEventListener("pointercancel", () => {
    if (held.size === 2) follow(true);
    held.clear();
    selection.hidden = true;
    gestures.point(null);
  });
  element.addEventListener("pointerleave", (event) => {
    // A finger must be lifted to read what it pointed at.
    if (event.pointerType !== "touch") gestures.point(null);
  });
}
