// The calipers' reading, and the list of those that have been given a name.
import { element, setText } from "/common/dom.js";
import { button } from "./dialogs.js";
import { clock, joined, span } from "./words.js";

/** Returns the function that brings the list up to date. */
export function segmentList(part, scene, reveal, changed) {
  let listed;
  function keep(segments) {
    scene.markup.set({ ...scene.markup.value, segments });
    changed();
  }
  part.naming.onsubmit = (event) => {
    event.preventDefault();
    const [{ segments }, caliper] = [scene.markup.value, scene.caliper];
    if (!caliper) return;
    const name = part.name.value.trim() || `Segment ${segments.length + 1}`;
    [scene.caliper, part.name.value] = [null, ""];
    keep([...segments, { name, ...caliper }]);
  };
  function row(segment) {
    const show = button("", "row", () => reveal(segment));
    show.append(element("b", "", segment.name), element("span", "dim one-line", joined(`${segment.lead} at ${clock(segment.from_s)}`, span(segment))));
    // It becomes the calipers again, so a slip is undone with Keep, and that is also how it is renamed.
    const remove = button("×", "quiet", () => {
      const { name, ...caliper } = segment;
      [scene.caliper, part.name.value] = [caliper, name];
      keep(scene.markup.value.segments.filter((each) => each !== segment));
    });
    remove.ariaLabel = remove.title = `Remove ${segment.name}`;
    return element("li", "", show, remove);
  }
  return () => {
    setText(part.reading, scene.caliper ? span(scene.caliper) : "Drag on the paper to measure.");
    part.reading.className = scene.caliper ? "" : "dim";
    part.keep.disabled = !scene.caliper;
    if (listed !== scene.markup.value.segments) part.segments.replaceChildren(...(listed = scene.markup.value.segments).map(row));
  };
}
