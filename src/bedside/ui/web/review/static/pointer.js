// What the mouse, a finger and the keys do on the paper.
import { knobY } from "./chart.js";
import { clamp } from "./viewport.js";
import { beatsOf, inOrder, isOf, POINTS } from "./waves.js";

const [REACH_PX, SNAP_PX, LEAST_DRAG_PX] = [8, 7, 3];

/** `grab(x, y, event)` returns { cursor, move, end } for what lies there, or nothing. */
export function dragging(canvas, grab) {
  let held = null;
  const place = ({ clientX, clientY }) => {
    const { left, top } = canvas.getBoundingClientRect();
    return [clientX - left, clientY - top];
  };
  canvas.onpointerdown = (event) => {
    const [x, y] = place(event);
    const grip = event.isPrimary && event.button < 2 && grab(x, y, event);
    held = grip ? { ...grip, x, y } : null;
    if (held) canvas.setPointerCapture(event.pointerId);
  };
  canvas.onpointermove = (event) => {
    const [x, y] = place(event);
    if (!held) return (canvas.style.cursor = grab(x, y, event)?.cursor ?? "");
    held.moved ||= Math.hypot(x - held.x, y - held.y) >= LEAST_DRAG_PX;
    if (held.moved && event.isPrimary) held.move(x, y);
  };
  canvas.onpointerup = canvas.onpointercancel = () => {
    held?.end?.(held.moved);
    held = null;
  };
}

export function steer(port, scene, changed) {
  const { canvas } = port;
  const edit = (change) => scene.markup.set({ ...scene.markup.value, ...change });

  /** Near the trace, a caliper's tip takes the trace's own height. */
  function tip(lead, x, y) {
    const t = Math.round(1000 * clamp(port.time(x), 0, port.durationS)) / 1000;
    const { first_s, step_s, mv } = scene.traces[lead] ?? { mv: [] };
    const onTrace = mv[Math.round((t - first_s) / step_s)] ?? NaN;
    return [t, Math.abs(port.y(lead, onTrace) - y) < SNAP_PX ? onTrace : Math.round(1000 * port.mv(lead, y)) / 1000];
  }

  function caliperTip(x, y) {
    for (const each of [scene.caliper, ...scene.markup.value.segments]) {
      for (const end of each && port.leads.includes(each.lead) ? ["to", "from"] : []) {
        if (Math.hypot(port.x(each[`${end}_s`]) - x, port.y(each.lead, each[`${end}_mv`]) - y) > REACH_PX) continue;
        const place = scene.markup.value.segments.indexOf(each);
        return (toX, toY) => {
          const [t, mv] = tip(each.lead, toX, toY);
          const moved = { ...each, [`${end}_s`]: t, [`${end}_mv`]: mv };
          if (place < 0) scene.caliper = moved;
          else edit({ segments: scene.markup.value.segments.with(place, moved) });
        };
      }
    }
  }

  function waveMark(x, y) {
    const lead = port.leadAt(y);
    if (!scene.showMarks || Math.abs(y - knobY(port, lead)) > REACH_PX) return;
    const marks = beatsOf(scene, lead).flatMap((beat) =>
      Object.keys(POINTS).map((point) => ({ beat, point, away: Math.abs(port.x(beat[point]) - x) })),
    );
    const [{ beat, point } = {}] = marks.filter(({ away }) => away <= REACH_PX).sort((a, b) => a.away - b.away);
    if (!beat) return;
    return (toX) => {
      const at_s = inOrder(beat, point, port.time(toX), Math.max(beat.t - 1, 0), Math.min(beat.t + 1, port.durationS));
      const others = scene.markup.value.moved.filter((mark) => !(isOf(mark, lead, beat) && mark.point === point));
      edit({ moved: [...others, { lead, beat_s: beat.t, point, at_s }] });
      scene.heldBeat = { lead, t: beat.t };
    };
  }

  function newCaliper(x, y) {
    const lead = port.leadAt(y);
    const [from_s, from_mv] = tip(lead, x, y);
    return (toX, toY) => {
      const [to_s, to_mv] = tip(lead, toX, toY);
      [scene.caliper, scene.lead] = [{ lead, from_s, to_s, from_mv, to_mv }, lead];
    };
  }

  function panning(x, y) {
    return (toX, toY) => {
      port.pan(x - toX, y - toY);
      [x, y] = [toX, toY];
    };
  }

  dragging(canvas, (x, y, event) => {
    const pans = scene.tool === "pan" || event.shiftKey || event.button === 1;
    const handle = !pans && (caliperTip(x, y) ?? waveMark(x, y));
    const move = handle || (pans ? panning : newCaliper)(x, y);
    return {
      cursor: handle ? "ew-resize" : pans ? "grab" : "crosshair",
      move: (toX, toY) => (move(toX, toY), changed()),
      end(moved) {
        if (!moved) [scene.lead, scene.heldBeat] = [port.leadAt(y), null];
        changed();
      },
    };
  });

  canvas.onwheel = (event) => {
    event.preventDefault();
    const [dx, dy] = [event.deltaX, event.deltaY].map((delta) => delta * (event.deltaMode ? 20 : 1));
    if (event.ctrlKey || event.metaKey) port.zoom(Math.exp(-clamp(dy, -40, 40) / 200), event.offsetX, event.offsetY);
    else if (event.shiftKey || port.paperPx <= port.height) port.pan(dx + dy, 0);
    else port.pan(dx, dy);
    changed();
  };

  const keys = {
    ArrowLeft: () => port.pan(-port.width / 8, 0),
    ArrowRight: () => port.pan(port.width / 8, 0),
    ArrowUp: () => port.pan(0, -port.height / 5),
    ArrowDown: () => port.pan(0, port.height / 5),
    PageUp: () => port.pan(-port.width, 0),
    PageDown: () => port.pan(port.width, 0),
    "+": () => port.zoom(1.5),
    "=": () => port.zoom(1.5),
    "-": () => port.zoom(1 / 1.5),
    Escape: () => (scene.caliper = null),
  };
  canvas.onkeydown = (event) => {
    if (!keys[event.key] || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    keys[event.key]();
    changed();
  };
}
